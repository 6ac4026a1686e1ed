import type { User } from "../../mod.ts";
import { isSameId } from "../support/mod.ts";
import type { AdminConsoleOptions } from "./options.ts";
import {
  compositionsOf,
  distinctPeople,
  type PeopleSource,
  type Person,
  profilesOf,
  tidied,
} from "./people.ts";
import type { Viewer } from "./viewer.ts";

/** A viewer of the console, who can have the app look for its users. */
export interface PeopleFinder extends Viewer {
  readonly options: AdminConsoleOptions;
  findUser(id: string): Promise<User | undefined>;
  has(name: string): boolean;
}

/** Profiles first, since one read serves a page. The app is asked for the rest. */
export async function peopleWithIds(
  request: PeopleFinder,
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
export function staffPeople(request: PeopleFinder): PeopleSource {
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
