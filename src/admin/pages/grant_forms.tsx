/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import * as v from "valibot";
import { defineForm, type Grantee, type Group, PosternError } from "../../../mod.ts";
import { REACHES, toGrantRows } from "../../directory/mod.ts";
import { lookUp, objectIdOf, SUBTREE_RESOURCES } from "../../policy/mod.ts";
import { invalid, show } from "../../support/mod.ts";
import type { ConsoleRequest } from "../console_request.ts";
import { checkGiving, checkLosses, checkReach, checkShortening } from "../escalation.ts";
import { choicesFrom, confirm, edit, idField, optionalText, text } from "../forms.tsx";
import type { Screen } from "../layout.tsx";
import { Badges, Facts } from "../parts.tsx";
import { GRANTS, GROUPS } from "../sections.ts";
import { namesOf, objectOf, termsOf } from "./grants.tsx";
import { crumbsTo, groupUrl } from "./groups.tsx";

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
    "To delegate a subtree, grant postern_ permissions on the id of its top group.",
  ),
  expiresAt: { label: "Expires", widget: "datetime", help: "Leave it empty for never." },
} as const;

const userForm = defineForm({ schema: v.object(COMMON), fields: FIELDS });
const groupForm = defineForm({
  schema: v.object({
    ...COMMON,
    role: optionalText,
    reach: v.optional(v.picklist(REACHES)),
    groupType: optionalText,
  }),
  fields: {
    ...FIELDS,
    role: { label: "Only members with the role" },
    reach: {
      label: "Instead of its own members, reach those of",
      choices: [["downstream", "Its subgroups"], ["upstream", "Its ancestors"], [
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
  const back = request.url("/grants", { user });
  return {
    group: undefined,
    user,
    screen: { title, section: GRANTS, crumbs: [[user, back]] },
    back,
  };
}

/** The id under which checks know an object. A mistyped one would be a grant that never works. */
export async function canonicalId(
  request: ConsoleRequest,
  resource: string,
  id: string,
): Promise<string> {
  if (SUBTREE_RESOURCES.includes(resource)) return (await request.group(id)).id;
  if (resource.startsWith("postern_")) {
    throw invalid(`${resource} has no objects: choose “All objects”.`);
  }
  if (!request.hasLoader(resource)) return id;
  const object = await request.load(resource, id);
  if (object) return objectIdOf(request.settings.definition.resources.get(resource)!, object);
  throw new PosternError("not-found", `There is no ${resource} with the id ${show(id)}.`);
}

export async function newGrant(request: ConsoleRequest): Promise<Response> {
  const { group, user, screen, back } = await granteeOf(request, "postern_grant.add", "Grant");
  const { definition } = request.settings;
  return await edit(request, screen, {
    form: (group ? groupForm : userForm) as typeof groupForm,
    initial: { scope: "object" },
    choices: {
      permissions: namesOf(definition.permissions),
      ...group &&
        {
          role: await choicesFrom(request, "roles"),
          groupType: await choicesFrom(request, "types"),
        },
    },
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
      if (expiresAt && expiresAt.getTime() <= request.settings.now()) {
        throw invalid("The expiry is in the past.");
      }
      const to = group ? { group: group.id, ...terms } : { user: user! };
      const inputs = (object: string | undefined) =>
        permissions.map((permission) => ({
          to,
          permissions: [permission],
          expiresAt,
          ...object && { object },
        }));
      const resources = [...new Set(permissions.map((name) => name.split(".")[0]!))];
      if (
        object && resources.length > 1 &&
        !resources.every((name) => SUBTREE_RESOURCES.includes(name))
      ) {
        throw invalid("For one object, choose permissions of one resource.");
      }
      const check = async (id: string | undefined) => {
        const rows = inputs(id).flatMap((input) => toGrantRows(definition, input, "grant"));
        await checkGiving(request, rows);
        await checkShortening(request, group, rows);
      };
      if (group) await checkReach(request, "postern_grant.add", group, [terms]);
      // Checked before the lookup too, which would otherwise tell anyone which ids exist.
      await check(object);
      const id = object && await canonicalId(request, resources[0]!, object);
      if (id !== object) await check(id);
      await request.authz.grantMany(inputs(id), request.by);
      return request.done(`Granted ${permissions.join(", ")}.`, back);
    },
  });
}

export async function revokeGrant(request: ConsoleRequest): Promise<Response> {
  const { group, user, screen, back } = await granteeOf(request, "postern_grant.delete", "Revoke");
  const [role, reach, groupType, object] = ["role", "reach", "groupType", "object"].map((name) =>
    request.param(name)
  );
  const to = (group ? { group: group.id, role, reach, groupType } : { user }) as Grantee;
  const permission =
    lookUp(request.settings.definition.permissions, request.id("permission"), "revoke").name;
  const terms = termsOf(to);
  return await confirm(request, screen, {
    intro: (
      <>
        <Facts
          items={{
            From: group?.name ?? user,
            Terms: terms.length > 0 && <Badges items={terms} />,
            Permission: <code>{permission}</code>,
            Object: objectOf({ object: object ?? null }),
          }}
        />
        <p>
          Revoke this grant? It ends with the next request. Other grants may still give the same
          permission.
        </p>
      </>
    ),
    button: "Revoke",
    cancel: back,
    async save() {
      if (group) await checkReach(request, "postern_grant.delete", group, [{ reach }]);
      const grant = { to, permissions: [permission], ...object && { object } };
      checkLosses(request, toGrantRows(request.settings.definition, grant, "revoke"));
      await request.authz.revoke({ ...grant, ...request.by });
      return request.done(`Revoked ${permission}.`, back);
    },
  });
}
