import { isSameId } from "../support/mod.ts";
import type { ConsoleRequest } from "./console_request.ts";
import {
  compositionsOf,
  distinctPeople,
  type PeopleSource,
  type Person,
  profilesOf,
  tidied,
} from "./people.ts";

/** Profiles first, since one read serves a page. The app is asked for the rest. */
export async function peopleWithIds(
  request: ConsoleRequest,
  users: readonly string[],
): Promise<Person[]> {
  if (users.length === 0) return [];
  const profiles = await profilesOf(request, { users });
  const named = profiles.filter(({ label }) => label);
  const rest = users.filter((id) => !named.some((one) => isSameId(`${one.id}`, id)));
  const found = (await Promise.all(rest.map((id) => request.findUser(id)))).flatMap((user) => {
    const email = user && "email" in user && typeof user.email === "string" ? user.email : null;
    return user ? { id: user.id, label: user.label, email } : [];
  });
  return distinctPeople([...named, ...found, ...profiles]);
}

/** Without `postern_profile.view`, people appear by id, and only a whole id finds one. */
export function staffPeople(request: ConsoleRequest): PeopleSource {
  return {
    named: (ids) => request.has("profile.view") ? peopleWithIds(request, ids) : [],
    async search(text) {
      const exact = await peopleWithIds(request, compositionsOf(text));
      if (!request.has("profile.view")) return exact.map(({ id }) => ({ id }));
      const [found = [], profiles] = await Promise.all([
        request.options.searchUsers?.(tidied(text), request.c),
        profilesOf(request, { search: tidied(text) }),
      ]);
      return distinctPeople([...exact, ...distinctPeople(found), ...profiles]);
    },
    takesUnknown: true,
  };
}
