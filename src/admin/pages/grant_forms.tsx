/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import * as v from "valibot";
import {
  defineForm,
  type Grant,
  type Grantee,
  type Group,
  PermissionDenied,
  PosternError,
} from "../../../mod.ts";
import { invalid, show } from "../../support/mod.ts";
import type { ConsoleRequest } from "../console_request.ts";
import { choicesFrom, confirm, edit, idField, optionalText, text } from "../forms.tsx";
import type { Screen } from "../layout.tsx";
import { GROUP_RESOURCES } from "../names.ts";
import { cutShortBy, isSameGrantee, SHORTENS, untilOf } from "../offers.ts";
import { Who } from "../parts/part.tsx";
import { EXPIRY_FIELD } from "../parts/share_form.tsx";
import { permissionChoices } from "../permission_boxes.tsx";
import { allOfListing, termsFor } from "../places.ts";
import { GRANTS, GROUPS } from "../sections.ts";
import { Facts } from "../widgets.tsx";
import type { PermissionName } from "../words.ts";
import { Where } from "./grants.tsx";
import { crumbsTo, groupUrl } from "./groups.tsx";
import { checkReach } from "./reach.ts";

const COMMON = {
  permissions: v.pipe(v.array(text), v.minLength(1)),
  scope: v.picklist(["object", "type"]),
  object: optionalText,
  expiresAt: v.nullable(v.date()),
};
const FIELDS = {
  permissions: { widget: "checkboxes" },
  // An explicit choice, so that a forgotten id never grants every object.
  scope: {
    label: "Applies to",
    widget: "radio",
    choices: [["object", "One object"], ["type", "All objects"]],
  },
  object: idField(
    "Object id",
    "To delegate part of the tree, grant the console's permissions on the id of its top group.",
  ),
  expiresAt: EXPIRY_FIELD,
} as const;

const userForm = defineForm({ schema: v.object(COMMON), fields: FIELDS });
const groupForm = defineForm({
  schema: v.object({
    ...COMMON,
    role: optionalText,
    reach: v.optional(v.picklist(["subtree", "downstream", "upstream", "siblings"])),
    groupType: optionalText,
  }),
  fields: {
    ...FIELDS,
    role: { label: "Only members with the role" },
    reach: {
      label: "Instead of its own members, reach those of",
      choices: [["subtree", "Itself and its subgroups"], ["downstream", "Its subgroups"], [
        "upstream",
        "Its ancestors",
      ], [
        "siblings",
        "Its siblings",
      ]],
    },
    groupType: { label: "…but only in groups of the type" },
  },
});

export interface Subject {
  readonly group: Group | undefined;
  readonly user: string | undefined;
  readonly screen: Screen;
  readonly back: string;
}

/** The grantee that the URL names. A delegate deals only in the grants of their groups. */
export async function granteeOf(
  request: ConsoleRequest,
  permission: string,
  title: string,
): Promise<Subject> {
  if (request.param("group")) {
    const group = await request.group(request.id("group"), permission);
    const screen = { title, section: GROUPS, crumbs: await crumbsTo(request, group.path) };
    return { group, user: undefined, screen, back: groupUrl(request, group.id) };
  }
  await request.need(permission);
  const user = request.id("user");
  await request.names.learn({ users: [user] });
  const back = request.link("user", { resource: "user", id: user }) ??
    request.url("/grants", { user });
  return {
    group: undefined,
    user,
    screen: { title, section: GRANTS, crumbs: [[request.names.user(user), back]] },
    back,
  };
}

/** The id under which checks know an object. A mistyped one would be a grant that never works. */
export async function canonicalId(
  request: ConsoleRequest,
  resource: string,
  id: string,
  permissions: readonly string[],
): Promise<string> {
  if (GROUP_RESOURCES.includes(resource)) return (await request.group(id)).id;
  if (resource.startsWith("postern_")) {
    throw invalid(`${resource} has no objects: choose “All objects”.`);
  }
  const object = await request.context.find(resource, id);
  // Someone who could not give this is told so by the write, and does not learn which ids exist.
  const tells = object.row === null && await request.access.canAll(permissions as PermissionName[]);
  if (object.row === null && !tells) {
    const [permission] = permissions;
    throw new PermissionDenied(`This would hand out ${show(permission)}, which you do not hold.`, {
      permission,
    });
  }
  return (tells ? await request.object(resource, id) : object).id;
}

export async function newGrant(request: ConsoleRequest): Promise<Response> {
  const { group, user, screen, back } = await granteeOf(
    request,
    "postern_grant.add",
    "Grant permissions",
  );
  return await edit(request, screen, {
    form: (group ? groupForm : userForm) as typeof groupForm,
    initial: { scope: "object" },
    choices: {
      permissions: permissionChoices(request.words.permissions.values()),
      ...group &&
        {
          role: await choicesFrom(request, "roles"),
          groupType: await choicesFrom(request, "types"),
        },
    },
    boxes: "permissions",
    grantee: user,
    button: "Grant",
    cancel: back,
    async save({ permissions, scope, object, expiresAt, ...terms }) {
      if ((scope === "object") !== !!object) {
        throw invalid(
          object
            ? "Choose “One object”, or leave the id empty."
            : "Give the object's id, or choose “All objects”.",
        );
      }
      const to = group ? { group: group.id, ...terms } : { user: user! };
      const resources = [...new Set(permissions.map((name) => name.split(".")[0]!))];
      if (
        object && resources.length > 1 && !resources.every((name) => GROUP_RESOURCES.includes(name))
      ) {
        throw invalid("For one object, choose permissions of one resource.");
      }
      if (group) await checkReach(request, "postern_grant.add", group, [terms.reach]);
      const id = object ? await canonicalId(request, resources[0]!, object, permissions) : null;
      await give(
        request,
        group,
        permissions.map((permission) => ({
          to,
          permission,
          object: id,
          expiresAt,
          assignedTo: null,
        })),
      );
      return request.done(
        `Granted: ${permissions.map((name) => request.words.permission(name)).join(", ")}${
          untilOf(request, { expiresAt })
        }.`,
        back,
      );
    },
  });
}

/** Granting again replaces the expiry, so an earlier one takes the right to revoke. */
export async function give(
  request: ConsoleRequest,
  group: Group | undefined,
  grants: readonly Grant[],
): Promise<void> {
  if (!await request.may("postern_grant.delete", group?.path)) {
    const shortened = await Promise.all(grants.map((grant) => cutShortBy(request, grant)));
    if (shortened.flat().length > 0) {
      throw new PermissionDenied(SHORTENS, { permission: "postern_grant.delete" });
    }
  }
  await request.writes.grantMany(
    grants.map((grant) => ({ ...termsFor(grant), expiresAt: grant.expiresAt })),
  );
}

/** The stored grants that the address describes. */
async function grantsNamed(request: ConsoleRequest, to: Grantee): Promise<Grant[]> {
  const [role, permission = "", object] = ["given", "permission", "object"].map((name) =>
    request.param(name)
  );
  const resource = role ? request.param("resource") : permission.split(".")[0];
  const filter = {
    ...to.user !== undefined && { user: to.user },
    ...to.group !== undefined && { group: to.group },
    ...resource ? { resource, ...object && { object } } : { on: "everything" as const },
  };
  return (await allOfListing((options) =>
    request.authz.grants({ ...filter, includeExpired: true, ...options })
  ))
    .filter((one) =>
      isSameGrantee(one.to, to) && one.role === role && one.permission === permission &&
      !one.object === !object
    );
}

export async function revokeGrant(request: ConsoleRequest): Promise<Response> {
  const [role, reach, groupType, everyone] = ["role", "reach", "groupType", "everyone"].map((
    name,
  ) => request.param(name));
  if (everyone) await request.need("postern_grant.delete");
  const { group, user, screen, back }: Subject = everyone
    ? {
      group: undefined,
      user: undefined,
      screen: { title: "Revoke", section: GRANTS },
      back: request.url("/grants"),
    }
    : await granteeOf(request, "postern_grant.delete", "Revoke");
  const to =
    (everyone ?? (group ? { group: group.id, role, reach, groupType } : { user })) as Grantee;
  const [grant] = await grantsNamed(request, to);
  if (!grant) {
    throw new PosternError("not-found", "There is no such grant. It may have been revoked already");
  }
  const { names } = request;
  await names.learn({ grants: [grant] });
  return await confirm(request, screen, {
    intro: (
      <>
        <Facts
          items={{
            From: <Who viewer={request} to={to} />,
            What: names.given(grant),
            On: <Where request={request} grant={grant} />,
          }}
        />
        <p>Revoke this? It ends with the next request. Other grants may still give the same.</p>
      </>
    ),
    lost: [grant],
    button: "Revoke",
    cancel: back,
    async save() {
      if (group) await checkReach(request, "postern_grant.delete", group, [reach]);
      await request.writes.revoke(termsFor(grant));
      return request.done(`Revoked ${names.given(grant)}.`, back);
    },
  });
}
