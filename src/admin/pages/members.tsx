/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import * as v from "valibot";
import { defineForm, PosternError } from "../../../mod.ts";
import type { ConsoleRequest } from "../console_request.ts";
import { changed, edit, idField, jsonText, PROPERTIES_FIELD, search, text } from "../forms.tsx";
import { showPage } from "../layout.tsx";
import { compositionsOf, profilesOf } from "../people.ts";
import { MEMBERS } from "../sections.ts";
import { peopleWithIds } from "../staff_people.ts";
import { Button, Card, Table } from "../widgets.tsx";
import { underPerson } from "./person.tsx";
import { PeopleFound } from "./search.tsx";

/** Any script, but none of the separators that a slip of the finger or a pasted list brings. */
const EMAIL =
  /^([^\s@,;:<>()[\]\\".]+(\.[^\s@,;:<>()[\]\\".]+)*@[\p{L}\p{N}\p{M}-]+(\.[\p{L}\p{N}\p{M}-]+)+)?$/u;

const PROFILE = {
  name: v.optional(text, ""),
  email: v.optional(
    v.pipe(text, v.regex(EMAIL, "Enter one email address, such as name@example.com.")),
    "",
  ),
  properties: jsonText,
};
const FIELDS = {
  // Browsers refuse addresses in other scripts in an email input.
  email: { attributes: { inputmode: "email" } },
  properties: PROPERTIES_FIELD,
} as const;
const profileForm = defineForm({ schema: v.object(PROFILE), fields: FIELDS });
const newProfileForm = defineForm({
  schema: v.object({ user: text, ...PROFILE }),
  fields: { user: idField("User id", "The id that the app gives this user."), ...FIELDS },
});

export function memberUrl(request: ConsoleRequest, id: string): string {
  return request.url("/members/view", { id });
}

export async function memberList(request: ConsoleRequest): Promise<Response> {
  const [query, box] = await search(request, "/members");
  const actions = await request.may("postern_profile.add") && (
    <Button href={request.url("/members/new")}>New profile</Button>
  );
  return await showPage(
    request,
    { title: "People", section: MEMBERS, actions },
    <>
      {box}
      <Card>
        {query ? <PeopleFound request={request} text={query} /> : (
          <Table
            request={request}
            label="people"
            listing={await request.authz.profiles.list(request.paging())}
            empty="Search for a person by name, address or id. Those with a profile are listed here."
            columns={{
              Name: ({ user, name }) => <a href={memberUrl(request, user)}>{name || user}</a>,
              Email: ({ email }) => email,
              "User id": ({ user }) => <code>{user}</code>,
            }}
          />
        )}
      </Card>
    </>,
  );
}

export function newMember(request: ConsoleRequest): Promise<Response> {
  return edit(request, { title: "New profile", section: MEMBERS }, {
    form: newProfileForm,
    button: "Create",
    cancel: request.url("/members"),
    async save({ user: typed, properties, ...fields }) {
      const spellings = compositionsOf(typed);
      if ((await profilesOf(request, { users: spellings })).length > 0) {
        throw new PosternError("conflict", "This user has a profile already.");
      }
      // The app's own spelling of the id is the one that checks will use.
      const user = `${(await peopleWithIds(request, spellings))[0]?.id ?? typed}`;
      await request.writes.profiles.set(user, {
        ...fields,
        properties: JSON.parse(properties),
      });
      return request.done("Created the profile.", memberUrl(request, user));
    },
  });
}

export async function editMember(request: ConsoleRequest): Promise<Response> {
  const id = request.id("id");
  const profile = await request.authz.profiles.get(id);
  await request.need(profile ? "postern_profile.change" : "postern_profile.add");
  const initial = { ...profile, properties: JSON.stringify(profile?.properties ?? {}, null, 2) };
  return await edit(request, await underPerson(request, id, "Edit"), {
    form: profileForm,
    initial,
    stored: true,
    button: "Save",
    cancel: memberUrl(request, id),
    async save(data) {
      const { properties, ...fields } = changed(initial, data);
      await request.writes.profiles.set(id, {
        ...fields,
        properties: properties && JSON.parse(properties),
      });
      return request.done("Saved the profile.", memberUrl(request, id));
    },
  });
}
