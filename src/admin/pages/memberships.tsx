/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import * as v from "valibot";
import { storeOf } from "../../directory/directory.ts";
import { type Membership, toMembership } from "../../directory/views.ts";
import { PosternError, show } from "../../policy/errors.ts";
import type { Group } from "../../policy/group.ts";
import { defineForm } from "../../ui/forms/define_form.ts";
import type { Desk } from "../desk.ts";
import { checkMembership } from "../escalation.ts";
import { choicesFrom, confirm, edit, idField, text } from "../forms.tsx";
import type { Screen } from "../layout.tsx";
import { GROUPS } from "../sections.ts";
import { crumbsTo, groupUrl } from "./groups.tsx";

const TERMS = { roles: v.array(text), expiresAt: v.nullable(v.date()) };
const FIELDS = {
  roles: { widget: "checkboxes", help: "Roles come from the catalogue." },
  expiresAt: { label: "Expires", widget: "datetime", help: "Leave it empty for never." },
} as const;

const termsForm = defineForm({ schema: v.object(TERMS), fields: FIELDS });
const memberForm = defineForm({
  schema: v.object({ user: text, ...TERMS }),
  fields: { user: idField("User id"), ...FIELDS },
});

export async function findMembership(
  desk: Desk,
  groupId: string,
  userId: string,
): Promise<Membership | undefined> {
  const [row] = await storeOf(desk.settings).query({
    table: "memberships",
    where: { groupId, userId },
  });
  return row && toMembership(row);
}

async function open(desk: Desk, action: string, title: string): Promise<[Group, Screen, string]> {
  const group = await desk.group(desk.id("group"), `postern_member.${action}`);
  return [
    group,
    { title, section: GROUPS, crumbs: await crumbsTo(desk, group.path) },
    groupUrl(desk, group.id),
  ];
}

async function existing(desk: Desk, group: Group): Promise<Membership> {
  const user = desk.id("user");
  const membership = await findMembership(desk, group.id, user);
  if (!membership) {
    throw new PosternError("not-found", `${show(user)} is not a member of this group`);
  }
  return membership;
}

export async function newMembership(desk: Desk): Promise<Response> {
  const [group, screen, back] = await open(desk, "add", "Add member");
  return await edit(desk, screen, {
    form: memberForm,
    choices: { roles: await choicesFrom(desk, "roles") },
    button: "Add",
    cancel: back,
    async save({ user, ...terms }) {
      if (await findMembership(desk, group.id, user)) {
        throw new PosternError(
          "conflict",
          `${show(user)} is a member already. Change that membership instead.`,
        );
      }
      await checkMembership(desk, group, undefined, terms);
      await desk.authz.groups.addMember(group.id, user, { ...terms, ...desk.by });
      return desk.done(`Added ${user} to ${group.name}.`, back);
    },
  });
}

export async function editMembership(desk: Desk): Promise<Response> {
  const [group, screen, back] = await open(desk, "change", "Change membership");
  const membership = await existing(desk, group);
  return await edit(desk, screen, {
    form: termsForm,
    initial: { ...membership },
    stored: true,
    choices: { roles: await choicesFrom(desk, "roles", membership.roles) },
    intro: (
      <p>
        The membership of <strong>{membership.user}</strong> in {group.name}.
      </p>
    ),
    button: "Save",
    cancel: back,
    async save(terms) {
      await checkMembership(desk, group, membership, terms);
      await desk.authz.groups.addMember(group.id, membership.user, { ...terms, ...desk.by });
      return desk.done(`Changed the membership of ${membership.user}.`, back);
    },
  });
}

export async function deleteMembership(desk: Desk): Promise<Response> {
  const [group, screen, back] = await open(desk, "delete", "Remove member");
  const membership = await existing(desk, group);
  return await confirm(desk, screen, {
    intro: (
      <p>
        Remove <strong>{membership.user}</strong> from{" "}
        {group.name}? They lose what reaches them through this group, and keep what they were given
        as an object's owner.
      </p>
    ),
    button: "Remove",
    cancel: back,
    async save() {
      await checkMembership(desk, group, membership, undefined);
      await desk.authz.groups.removeMember(group.id, membership.user, desk.by);
      return desk.done(`Removed ${membership.user} from ${group.name}.`, back);
    },
  });
}
