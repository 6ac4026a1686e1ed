/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import * as v from "valibot";
import { PosternError } from "../../policy/errors.ts";
import { defineForm } from "../../ui/forms/define_form.ts";
import type { Desk } from "../desk.ts";
import { checkForgetting } from "../escalation.ts";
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
import { Badges, Button, Card, Expiry, Facts, Json, Table } from "../parts.tsx";
import { MEMBERS } from "../sections.ts";
import { GrantTable } from "./grants.tsx";
import { groupUrl } from "./groups.tsx";
import type { Markup } from "../../hono/peer_types.ts";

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

function memberUrl(desk: Desk, id: string): string {
  return desk.url("/members/view", { id });
}

async function under(desk: Desk, id: string, title: string): Promise<Screen> {
  return { title, section: MEMBERS, crumbs: [[(await desk.names([id]))(id), memberUrl(desk, id)]] };
}

export async function memberList(desk: Desk): Promise<Response> {
  const [query, box] = await search(desk, "/members");
  const empty = query
    ? (
      <>
        No profile matches. Users need none:{" "}
        <a href={memberUrl(desk, query)}>open the user with this id</a>.
      </>
    )
    : "No profiles yet. They give users a name here; search for an id to open any user.";
  const actions = await desk.may("postern_profile.add") && (
    <Button href={desk.url("/members/new")}>New profile</Button>
  );
  return await show(
    desk,
    { title: "Members", section: MEMBERS, actions },
    <>
      {box}
      <Card>
        <Table
          desk={desk}
          label="members"
          listing={await desk.authz.profiles.list({ search: query, ...desk.paging() })}
          empty={empty}
          columns={{
            Name: ({ user, name }) => <a href={memberUrl(desk, user)}>{name || user}</a>,
            "User id": ({ user }) => <code>{user}</code>,
            Email: ({ email }) => email,
          }}
        />
      </Card>
    </>,
  );
}

async function Groups({ desk, user }: { desk: Desk; user: string }): Promise<Awaited<Markup>> {
  return (
    <Card title="Groups">
      <Table
        desk={desk}
        label="groups"
        listing={await desk.authz.groups.of(user, { includeExpired: true, ...desk.paging() })}
        empty="In no group. Add them on a group's page."
        columns={{
          Group: ({ id, fullName }) => <a href={groupUrl(desk, id)}>{fullName}</a>,
          Roles: ({ roles }) => <Badges items={roles} />,
          Expires: ({ expiresAt }) => <Expiry desk={desk} at={expiresAt} />,
        }}
      />
    </Card>
  );
}

export async function memberDetail(desk: Desk): Promise<Response> {
  const id = desk.id("id");
  const profile = await desk.authz.profiles.get(id);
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
      .map((name) => desk.may(`postern_${name}`)),
  );
  const actions = (
    <>
      {why && <Button href={desk.url("/why", { user: id })}>Why?</Button>}
      {journal && <Button href={desk.url("/journal", { userId: id })}>Activity</Button>}
      {change && <Button href={desk.url("/members/edit", { id })}>Edit</Button>}
      {remove && <Button href={desk.url("/members/delete", { id })}>Delete</Button>}
    </>
  );
  const properties = Object.keys(profile?.properties ?? {}).length > 0 && (
    <Json value={profile!.properties} />
  );
  return await show(
    desk,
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
      {groups && members && <Groups desk={desk} user={id} />}
      {grants && (
        <Card
          title="Own grants"
          actions={grant && <Button href={desk.url("/grants/new", { user: id })}>Grant</Button>}
        >
          <GrantTable desk={desk} filters={{ user: id }} />
        </Card>
      )}
    </>,
  );
}

export function newMember(desk: Desk): Promise<Response> {
  return edit(desk, { title: "New profile", section: MEMBERS }, {
    form: newProfileForm,
    button: "Create",
    cancel: desk.url("/members"),
    async save({ user, properties, ...fields }) {
      if (await desk.authz.profiles.get(user)) {
        throw new PosternError("conflict", "This user has a profile already.");
      }
      await desk.authz.profiles.set(user, {
        ...fields,
        properties: JSON.parse(properties),
        ...desk.by,
      });
      return desk.done("Created the profile.", memberUrl(desk, user));
    },
  });
}

export async function editMember(desk: Desk): Promise<Response> {
  const id = desk.id("id");
  const profile = await desk.authz.profiles.get(id);
  await desk.need(profile ? "postern_profile.change" : "postern_profile.add");
  const initial = { ...profile, properties: JSON.stringify(profile?.properties ?? {}, null, 2) };
  return await edit(desk, await under(desk, id, "Edit"), {
    form: profileForm,
    initial,
    stored: true,
    button: "Save",
    cancel: memberUrl(desk, id),
    async save(data) {
      const { properties, ...fields } = changed(initial, data);
      await desk.authz.profiles.set(id, {
        ...fields,
        properties: properties && JSON.parse(properties),
        ...desk.by,
      });
      return desk.done("Saved the profile.", memberUrl(desk, id));
    },
  });
}

const FORGETTING = ["postern_member.delete", "postern_grant.delete"];
const deleteForm = defineForm({
  schema: v.object({ forget: v.boolean() }),
  fields: { forget: { label: "Also remove all of their memberships and grants" } },
});

export async function deleteMember(desk: Desk): Promise<Response> {
  const id = desk.id("id");
  const screen = await under(desk, id, "Delete");
  const remove = async () => {
    await desk.authz.profiles.delete(id, desk.by);
    return desk.done("Deleted the profile.", desk.url("/members"));
  };
  const editor = { button: "Delete", danger: true, cancel: memberUrl(desk, id) };
  const question = (
    <p>
      Delete the profile of <strong>{id}</strong>? Their account in the app stays as it is.
    </p>
  );
  if (!await desk.access.canAll(FORGETTING)) {
    return await confirm(desk, screen, { ...editor, intro: question, save: remove });
  }

  const limit = 1000;
  const [groups, grants] = await Promise.all([
    desk.authz.groups.of(id, { limit }),
    desk.authz.grants({ user: id, limit }),
  ]);
  const [memberships, own] = [groups, grants].map(({ items, next }) =>
    `${next ? "over " : ""}${items.length}`
  );
  return await edit(desk, screen, {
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
      await checkForgetting(desk, id);
      await desk.authz.forgetUser(id, desk.by);
      return desk.done(
        `Removed the profile, memberships and grants of ${id}.`,
        desk.url("/members"),
      );
    },
  });
}
