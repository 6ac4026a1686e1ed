/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import * as v from "valibot";
import { defineForm, type Group, type Membership, PosternError } from "../../../mod.ts";
import { invalid, show } from "../../support/mod.ts";
import type { ConsoleRequest } from "../console_request.ts";
import { choicesFrom, confirm, edit, text } from "../forms.tsx";
import type { Screen } from "../layout.tsx";
import { EXPIRY_FIELD } from "../parts/share_form.tsx";
import { PERSON_FIELD } from "../person_field.tsx";
import { GROUPS } from "../sections.ts";
import { crumbsTo, findGroups, groupUrl } from "./groups.tsx";

const TERMS = { roles: v.array(text), expiresAt: v.nullable(v.date()) };
const FIELDS = {
  roles: {
    label: "Roles in the group",
    widget: "checkboxes",
    help: "These give nothing by themselves. A grant to the group can be limited to one.",
  },
  expiresAt: EXPIRY_FIELD,
} as const;

const termsForm = defineForm({ schema: v.object(TERMS), fields: FIELDS });
const memberForm = defineForm({
  schema: v.object({ user: text, ...TERMS }),
  fields: { user: PERSON_FIELD, ...FIELDS },
});

export async function findMembership(
  request: ConsoleRequest,
  groupId: string,
  userId: string,
): Promise<Membership | undefined> {
  return (await request.authz.groups.members(groupId, { user: userId, includeExpired: true }))
    .items[0];
}

const colleagueForm = defineForm({
  schema: v.object({ user: text, group: text, ...TERMS }),
  fields: { user: PERSON_FIELD, group: { normalize: false }, ...FIELDS },
});

/** More groups than this make a poor list to choose from, and are left to the search. */
const MAX_GROUPS_TO_CHOOSE_FROM = 200;

/** The groups that the user may add people to, if they are few. */
export async function groupsToJoin(request: ConsoleRequest): Promise<Group[]> {
  const everywhere = request.has("group.view");
  if (everywhere ? !request.has("member.add") : (await request.roots()).length === 0) return [];
  const { items, next } = await findGroups(request, undefined, {
    limit: MAX_GROUPS_TO_CHOOSE_FROM,
  });
  if (next) return [];
  const open = await Promise.all(
    items.map(({ path }) => request.may("postern_member.add", everywhere ? [] : path)),
  );
  return items.filter((_, index) => open[index]).sort((a, b) =>
    a.fullName.localeCompare(b.fullName)
  );
}

async function open(
  request: ConsoleRequest,
  action: string,
  title: string,
): Promise<[Group, Screen, string]> {
  const group = await request.group(request.id("group"), `postern_member.${action}`);
  return [
    group,
    { title, section: GROUPS, crumbs: await crumbsTo(request, group.path) },
    groupUrl(request, group.id),
  ];
}

async function existing(request: ConsoleRequest, group: Group): Promise<Membership> {
  const user = request.id("user");
  const membership = await findMembership(request, group.id, user);
  if (!membership) {
    throw new PosternError("not-found", `${show(user)} is not a member of this group`);
  }
  await request.names.learn({ users: [user] });
  return membership;
}

async function join(
  request: ConsoleRequest,
  group: Group,
  { user, roles, expiresAt }: Omit<Membership, "group">,
  name: string,
): Promise<Response> {
  const old = await findMembership(request, group.id, user);
  if (old) {
    const state = request.isPast(old.expiresAt)
      ? "has a membership that has expired"
      : "is a member already";
    throw new PosternError("conflict", `${name} ${state}. Change that membership instead.`);
  }
  await request.writes.groups.addMember(group.id, user, { roles, expiresAt });
  return request.done(`Added ${name} to ${group.name}.`, groupUrl(request, group.id));
}

export async function newMembership(request: ConsoleRequest): Promise<Response> {
  const editor = { person: "user", button: "Add" };
  if (request.param("group")) {
    const [group, screen, cancel] = await open(request, "add", "Add member");
    return await edit(request, screen, {
      ...editor,
      form: memberForm,
      choices: { roles: await choicesFrom(request, "roles") },
      cancel,
      save: (terms, name) => join(request, group, terms, name),
    });
  }
  const groups = await groupsToJoin(request);
  if (groups.length === 0) {
    await request.need("postern_member.add");
    throw invalid("Open the group's page, and add the member there");
  }
  return await edit(request, { title: "Add a colleague to a group", section: GROUPS }, {
    ...editor,
    form: colleagueForm,
    initial: { user: request.param("user") },
    choices: {
      group: groups.map(({ id, fullName }) => [id, fullName] as const),
      roles: await choicesFrom(request, "roles"),
    },
    cancel: request.url(""),
    save: async (terms, name) =>
      await join(request, await request.group(terms.group, "postern_member.add"), terms, name),
  });
}

export async function editMembership(request: ConsoleRequest): Promise<Response> {
  const [group, screen, back] = await open(request, "change", "Change membership");
  const membership = await existing(request, group);
  return await edit(request, screen, {
    form: termsForm,
    initial: { ...membership },
    stored: true,
    choices: { roles: await choicesFrom(request, "roles", membership.roles) },
    intro: (
      <p>
        The membership of <strong>{request.names.user(membership.user)}</strong> in {group.name}.
      </p>
    ),
    button: "Save",
    cancel: back,
    async save(terms) {
      await request.writes.groups.addMember(group.id, membership.user, terms);
      return request.done(
        `Changed the membership of ${request.names.user(membership.user)}.`,
        back,
      );
    },
  });
}

export async function deleteMembership(request: ConsoleRequest): Promise<Response> {
  const [group, screen, back] = await open(request, "delete", "Remove member");
  const membership = await existing(request, group);
  return await confirm(request, screen, {
    intro: (
      <p>
        Remove <strong>{request.names.user(membership.user)}</strong> from{" "}
        {group.name}? They lose what reaches them through this group, and keep what they were given
        as an object's owner.
      </p>
    ),
    button: "Remove",
    cancel: back,
    async save() {
      await request.writes.groups.removeMember(group.id, membership.user);
      return request.done(
        `Removed ${request.names.user(membership.user)} from ${group.name}.`,
        back,
      );
    },
  });
}
