/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import * as v from "valibot";
import { REACHES, toGrantRows } from "../../directory/grant_rows.ts";
import { GROUP_SCOPED } from "../../policy/built_ins.ts";
import { lookUp, objectIdOf } from "../../policy/definition.ts";
import { invalid, PosternError, show } from "../../policy/errors.ts";
import type { Grantee } from "../../policy/explanation.ts";
import type { Group } from "../../policy/group.ts";
import { defineForm } from "../../ui/forms/define_form.ts";
import type { Desk } from "../desk.ts";
import { checkGifts, checkLosses, checkReach, checkShortening } from "../escalation.ts";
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
export async function granteeOf(desk: Desk, permission: string, title: string): Promise<Subject> {
  if (desk.param("group")) {
    const group = await desk.group(desk.id("group"), permission);
    const screen = { title, section: GROUPS, crumbs: await crumbsTo(desk, group.path) };
    return { group, user: undefined, screen, back: groupUrl(desk, group.id) };
  }
  await desk.need(permission);
  const user = desk.id("user");
  const back = desk.url("/grants", { user });
  return {
    group: undefined,
    user,
    screen: { title, section: GRANTS, crumbs: [[user, back]] },
    back,
  };
}

/** The id under which checks know an object. A mistyped one would be a grant that never works. */
export async function canonicalId(desk: Desk, resource: string, id: string): Promise<string> {
  if (GROUP_SCOPED.includes(resource)) return (await desk.group(id)).id;
  if (resource.startsWith("postern_")) {
    throw invalid(`${resource} has no objects: choose “All objects”.`);
  }
  if (!desk.hasLoader(resource)) return id;
  const object = await desk.load(resource, id);
  if (object) return objectIdOf(desk.settings.definition.resources.get(resource)!, object);
  throw new PosternError("not-found", `There is no ${resource} with the id ${show(id)}.`);
}

export async function newGrant(desk: Desk): Promise<Response> {
  const { group, user, screen, back } = await granteeOf(desk, "postern_grant.add", "Grant");
  const { definition } = desk.settings;
  return await edit(desk, screen, {
    form: (group ? groupForm : userForm) as typeof groupForm,
    initial: { scope: "object" },
    choices: {
      permissions: namesOf(definition.permissions),
      ...group &&
        { role: await choicesFrom(desk, "roles"), groupType: await choicesFrom(desk, "types") },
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
      if (expiresAt && expiresAt.getTime() <= desk.settings.now()) {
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
        object && resources.length > 1 && !resources.every((name) => GROUP_SCOPED.includes(name))
      ) {
        throw invalid("For one object, choose permissions of one resource.");
      }
      const check = async (id: string | undefined) => {
        const rows = inputs(id).flatMap((input) => toGrantRows(definition, input, "grant"));
        await checkGifts(desk, rows);
        await checkShortening(desk, group, rows);
      };
      if (group) await checkReach(desk, "postern_grant.add", group, [terms]);
      // Checked before the lookup too, which would otherwise tell anyone which ids exist.
      await check(object);
      const id = object && await canonicalId(desk, resources[0]!, object);
      if (id !== object) await check(id);
      await desk.authz.grantMany(inputs(id), desk.by);
      return desk.done(`Granted ${permissions.join(", ")}.`, back);
    },
  });
}

export async function revokeGrant(desk: Desk): Promise<Response> {
  const { group, user, screen, back } = await granteeOf(desk, "postern_grant.delete", "Revoke");
  const [role, reach, groupType, object] = ["role", "reach", "groupType", "object"].map((name) =>
    desk.param(name)
  );
  const to = (group ? { group: group.id, role, reach, groupType } : { user }) as Grantee;
  const permission =
    lookUp(desk.settings.definition.permissions, desk.id("permission"), "revoke").name;
  const terms = termsOf(to);
  return await confirm(desk, screen, {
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
      if (group) await checkReach(desk, "postern_grant.delete", group, [{ reach }]);
      const grant = { to, permissions: [permission], ...object && { object } };
      checkLosses(desk, toGrantRows(desk.settings.definition, grant, "revoke"));
      await desk.authz.revoke({ ...grant, ...desk.by });
      return desk.done(`Revoked ${permission}.`, back);
    },
  });
}
