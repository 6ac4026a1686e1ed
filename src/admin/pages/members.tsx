/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import * as v from "valibot";
import { defineForm, PosternError } from "../../../mod.ts";
import type { ConsoleRequest } from "../console_request.ts";
import {
  changed,
  confirm,
  edit,
  idField,
  jsonText,
  PROPERTIES_FIELD,
  search,
  text,
} from "../forms.tsx";
import { type Screen, show } from "../layout.tsx";
import type { Markup } from "../peer_types.ts";
import { MEMBERS } from "../sections.ts";
import { Badges, Button, Card, Expiry, Facts, Json, Table } from "../widgets.tsx";
import { GrantTable } from "./grants.tsx";
import { groupUrl } from "./groups.tsx";

const PROFILE = {
  name: v.optional(text, ""),
  email: v.optional(
    v.pipe(text, v.regex(/^(\S+@\S+)?$/, "Enter an email address.")),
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

function memberUrl(request: ConsoleRequest, id: string): string {
  return request.url("/members/view", { id });
}

async function under(request: ConsoleRequest, id: string, title: string): Promise<Screen> {
  await request.names.learn({ users: [id] });
  return {
    title,
    section: MEMBERS,
    crumbs: [[request.names.user(id), memberUrl(request, id)]],
  };
}

export async function memberList(request: ConsoleRequest): Promise<Response> {
  const [query, box] = await search(request, "/members");
  const empty = query
    ? (
      <>
        No profile matches. Users need none:{" "}
        <a href={memberUrl(request, query)}>open the user with this id</a>.
      </>
    )
    : "No profiles yet. They give users a name here; search for an id to open any user.";
  const actions = await request.may("postern_profile.add") && (
    <Button href={request.url("/members/new")}>New profile</Button>
  );
  return await show(
    request,
    { title: "Members", section: MEMBERS, actions },
    <>
      {box}
      <Card>
        <Table
          request={request}
          label="members"
          listing={await request.authz.profiles.list({ search: query, ...request.paging() })}
          empty={empty}
          columns={{
            Name: ({ user, name }) => <a href={memberUrl(request, user)}>{name || user}</a>,
            "User id": ({ user }) => <code>{user}</code>,
            Email: ({ email }) => email,
          }}
        />
      </Card>
    </>,
  );
}

async function Groups(
  { request, user }: { request: ConsoleRequest; user: string },
): Promise<Awaited<Markup>> {
  return (
    <Card title="Groups">
      <Table
        request={request}
        label="groups"
        listing={await request.authz.groups.of(user, { includeExpired: true, ...request.paging() })}
        empty="In no group. Add them on a group's page."
        columns={{
          Group: ({ id, fullName }) => <a href={groupUrl(request, id)}>{fullName}</a>,
          Roles: ({ roles }) => <Badges items={roles} />,
          Expires: ({ expiresAt }) => <Expiry request={request} at={expiresAt} />,
        }}
      />
    </Card>
  );
}

export async function memberDetail(request: ConsoleRequest): Promise<Response> {
  const id = request.id("id");
  const profile = await request.authz.profiles.get(id);
  const [change, remove, groups, members, grants, grant, why, journal] = await Promise.all(
    [
      profile ? "profile.change" : "profile.add",
      "profile.delete",
      "group.view",
      "member.view",
      "grant.view",
      "grant.add",
      "why.view",
      "journal.view",
    ]
      .map((name) => request.may(`postern_${name}`)),
  );
  const actions = (
    <>
      {why && <Button href={request.url("/why", { user: id })}>Why?</Button>}
      {journal && <Button href={request.url("/journal", { userId: id })}>Activity</Button>}
      {change && <Button href={request.url("/members/edit", { id })}>Edit</Button>}
      {remove && <Button href={request.url("/members/delete", { id })}>Delete</Button>}
    </>
  );
  const properties = Object.keys(profile?.properties ?? {}).length > 0 && (
    <Json value={profile!.properties} />
  );
  return await show(
    request,
    { title: profile?.name || id, section: MEMBERS, actions },
    <>
      <Card>
        <Facts
          items={{
            "User id": <code>{id}</code>,
            Profile: !profile && "None",
            Email: profile?.email,
            Properties: properties,
          }}
        />
      </Card>
      {groups && members && <Groups request={request} user={id} />}
      {grants && (
        <Card
          title="Own grants"
          actions={grant && <Button href={request.url("/grants/new", { user: id })}>Grant</Button>}
        >
          <GrantTable request={request} filters={{ user: id }} />
        </Card>
      )}
    </>,
  );
}

export function newMember(request: ConsoleRequest): Promise<Response> {
  return edit(request, { title: "New profile", section: MEMBERS }, {
    form: newProfileForm,
    button: "Create",
    cancel: request.url("/members"),
    async save({ user, properties, ...fields }) {
      if (await request.authz.profiles.get(user)) {
        throw new PosternError("conflict", "This user has a profile already.");
      }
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
  return await edit(request, await under(request, id, "Edit"), {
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

const deleteForm = defineForm({
  schema: v.object({ forget: v.boolean() }),
  fields: { forget: { label: "Also remove all of their memberships and grants" } },
});

export async function deleteMember(request: ConsoleRequest): Promise<Response> {
  const id = request.id("id");
  const screen = await under(request, id, "Delete");
  const remove = async () => {
    await request.writes.profiles.delete(id);
    return request.done("Deleted the profile.", request.url("/members"));
  };
  const editor = { button: "Delete", danger: true, cancel: memberUrl(request, id) };
  const question = (
    <p>
      Delete the profile of <strong>{id}</strong>? Their account in the app stays as it is.
    </p>
  );
  if (!request.has("member.delete", "grant.delete")) {
    return await confirm(request, screen, { ...editor, intro: question, save: remove });
  }

  const limit = 1000;
  const [groups, grants] = await Promise.all([
    request.authz.groups.of(id, { limit }),
    request.authz.grants({ user: id, limit }),
  ]);
  const [memberships, own] = [groups, grants].map(({ items, next }) =>
    `${next ? "over " : ""}${items.length}`
  );
  return await edit(request, screen, {
    ...editor,
    form: deleteForm,
    intro: (
      <>
        {question}
        <ul>
          <li>Memberships: {memberships}</li>
          <li>Own grants: {own}</li>
        </ul>
      </>
    ),
    async save({ forget }) {
      if (!forget) return await remove();
      await request.writes.forgetUser(id);
      return request.done(
        `Removed the profile, memberships and grants of ${id}.`,
        request.url("/members"),
      );
    },
  });
}
