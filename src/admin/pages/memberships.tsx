/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import * as v from "valibot";
import { defineForm, type Group, type Membership, PosternError } from "../../../mod.ts";
import { toMembership } from "../../directory/mod.ts";
import { storeOf } from "../../storage/mod.ts";
import { show } from "../../support/mod.ts";
import type { ConsoleRequest } from "../console_request.ts";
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
  request: ConsoleRequest,
  groupId: string,
  userId: string,
): Promise<Membership | undefined> {
  const [row] = await storeOf(request.settings).query({
    table: "memberships",
    where: { groupId, userId },
  });
  return row && toMembership(row);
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
  return membership;
}

export async function newMembership(request: ConsoleRequest): Promise<Response> {
  const [group, screen, back] = await open(request, "add", "Add member");
  return await edit(request, screen, {
    form: memberForm,
    choices: { roles: await choicesFrom(request, "roles") },
    button: "Add",
    cancel: back,
    async save({ user, ...terms }) {
      if (await findMembership(request, group.id, user)) {
        throw new PosternError(
          "conflict",
          `${show(user)} is a member already. Change that membership instead.`,
        );
      }
      await checkMembership(request, group, undefined, terms);
      await request.authz.groups.addMember(group.id, user, { ...terms, ...request.by });
      return request.done(`Added ${user} to ${group.name}.`, back);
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
        The membership of <strong>{membership.user}</strong> in {group.name}.
      </p>
    ),
    button: "Save",
    cancel: back,
    async save(terms) {
      await checkMembership(request, group, membership, terms);
      await request.authz.groups.addMember(group.id, membership.user, { ...terms, ...request.by });
      return request.done(`Changed the membership of ${membership.user}.`, back);
    },
  });
}

export async function deleteMembership(request: ConsoleRequest): Promise<Response> {
  const [group, screen, back] = await open(request, "delete", "Remove member");
  const membership = await existing(request, group);
  return await confirm(request, screen, {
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
      await checkMembership(request, group, membership, undefined);
      await request.authz.groups.removeMember(group.id, membership.user, request.by);
      return request.done(`Removed ${membership.user} from ${group.name}.`, back);
    },
  });
}
