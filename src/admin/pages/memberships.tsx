/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import * as v from "valibot";
import { defineForm, type Group, type Membership, PosternError } from "../../../mod.ts";
import { show } from "../../support/mod.ts";
import type { ConsoleRequest } from "../console_request.ts";
import { choicesFrom, confirm, edit, text } from "../forms.tsx";
import type { Screen } from "../layout.tsx";
import { EXPIRY_FIELD } from "../parts/share_form.tsx";
import { PERSON_FIELD } from "../person_field.tsx";
import { GROUPS } from "../sections.ts";
import { crumbsTo, groupUrl } from "./groups.tsx";

const TERMS = { roles: v.array(text), expiresAt: v.nullable(v.date()) };
const FIELDS = {
  roles: {
    label: "Positions",
    widget: "checkboxes",
    help: "A position gives nothing by itself; a grant to the group can be limited to one.",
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

export async function newMembership(request: ConsoleRequest): Promise<Response> {
  const [group, screen, back] = await open(request, "add", "Add member");
  return await edit(request, screen, {
    form: memberForm,
    choices: { roles: await choicesFrom(request, "roles") },
    person: "user",
    button: "Add",
    cancel: back,
    async save({ user, ...terms }, name) {
      if (await findMembership(request, group.id, user)) {
        throw new PosternError(
          "conflict",
          `${name} is a member already. Change that membership instead.`,
        );
      }
      await request.writes.groups.addMember(group.id, user, terms);
      return request.done(`Added ${name} to ${group.name}.`, back);
    },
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
