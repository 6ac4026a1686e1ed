/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import * as v from "valibot";
import { defineForm, type Sharing } from "../../../mod.ts";
import { AUDIENCES, type Portion, sharedGrants, toPortions } from "../../directory/mod.ts";
import { lookUp } from "../../policy/mod.ts";
import { storeOf } from "../../storage/mod.ts";
import { invalid } from "../../support/mod.ts";
import type { ConsoleRequest } from "../console_request.ts";
import { checkGiving, checkLosses, checkReach, mayReach } from "../escalation.ts";
import { confirm, edit, idField, optionalText, text } from "../forms.tsx";
import { show } from "../layout.tsx";
import { Button, Card } from "../parts.tsx";
import { canonicalId, granteeOf, type Subject } from "./grant_forms.tsx";
import { findMembership } from "./memberships.tsx";

const actions = v.array(text);
const audience = (label: string) => ({ label, widget: "checkboxes" }) as const;

const assignForm = defineForm({
  schema: v.object({
    object: text,
    ownerId: optionalText,
    owner: actions,
    group: actions,
    downstream: actions,
    upstream: actions,
    siblings: actions,
  }),
  fields: {
    object: idField("Object id"),
    ownerId: idField(
      "Owner's user id",
      "Optional. The owner must be a member, and keeps their share after leaving.",
    ),
    owner: audience("The owner may"),
    group: audience("The group's members may"),
    downstream: audience("Members of its subgroups may"),
    upstream: audience("Members of its ancestors may"),
    siblings: audience("Members of its siblings may"),
  },
});

async function groupOf(
  request: ConsoleRequest,
  permission: string,
  title: string,
): Promise<Subject & { group: NonNullable<Subject["group"]> }> {
  const subject = await granteeOf(request, permission, title);
  return {
    ...subject,
    group: subject.group ?? await request.group(request.id("group"), permission),
  };
}

function toSharing(portions: readonly Portion[]): Sharing {
  return Object.fromEntries(AUDIENCES.map((key) => {
    const own = portions.filter(({ audience }) => audience === key);
    const under = (name: string) =>
      own.filter(({ codename }) => codename === name).map(({ action }) => action);
    return [
      key,
      key === "group"
        ? under("")
        : Object.fromEntries(own.map(({ codename }) => [codename || "default", under(codename)])),
    ];
  }));
}

export async function assign(request: ConsoleRequest): Promise<Response> {
  const { group, screen, back } = await groupOf(request, "postern_grant.add", "Assign an object");
  const { definition, sharing: defaults } = request.settings;
  const own = new Map([...definition.resources].filter(([, { builtIn }]) => !builtIn));
  if (!request.param("resource")) {
    return await show(
      request,
      screen,
      <Card title="What kind of object?">
        <div class="actions">
          {[...own.keys()].map((name) => (
            <Button
              key={name}
              href={request.url("/grants/assign", { group: group.id, resource: name })}
            >
              {name}
            </Button>
          ))}
        </div>
      </Card>,
    );
  }
  const { name: resource, actions } = lookUp(own, request.id("resource"), "assign a", "resource");
  const open = await Promise.all(
    AUDIENCES.map((key) => mayReach(request, "postern_grant.add", group, key)),
  );
  const usual = toPortions(defaults).filter(({ audience }) => open[AUDIENCES.indexOf(audience)]);
  // The form has no boxes for the shares that the app keys by role or group type, so they stay.
  const keyed = usual.filter(({ codename, action }) => codename && actions.includes(action));
  const ticked = (key: string) =>
    usual.filter(({ audience, codename }) => audience === key && !codename).map(({ action }) =>
      action
    );
  return await edit(request, { ...screen, title: `Assign a ${resource}` }, {
    form: assignForm,
    initial: Object.fromEntries(AUDIENCES.map((key) => [key, ticked(key)])),
    choices: Object.fromEntries(AUDIENCES.map((key) => [key, actions])),
    intro: keyed.length > 0 && (
      <p>
        The app also shares:{" "}
        {keyed.map(({ audience, codename, action }) => `${action} to ${audience} (${codename})`)
          .join(", ")}.
      </p>
    ),
    button: "Assign",
    cancel: back,
    async save({ object: typed, ownerId: owner, ...boxes }) {
      const portions = [...toPortions(boxes), ...keyed];
      const roles = owner && (await findMembership(request, group.id, owner))?.roles || [];
      const check = async (objectId: string) => {
        const rows = sharedGrants(
          { resource, objectId, source: group.id },
          portions,
          owner ? { userId: owner, roles } : undefined,
        );
        if (rows.length === 0) throw invalid("Nothing would be shared. Tick at least one box.");
        await checkReach(request, "postern_grant.add", group, rows);
        await checkGiving(request, rows);
      };
      await check(typed);
      const object = await canonicalId(request, resource, typed);
      if (object !== typed) await check(object);
      await request.authz.assign({
        resource,
        object,
        group: group.id,
        owner,
        sharing: toSharing(portions),
        ...request.by,
      });
      return request.done(`Assigned ${resource} ${object} to ${group.name}.`, back);
    },
  });
}

export async function unassign(request: ConsoleRequest): Promise<Response> {
  const { group, screen, back } = await groupOf(request, "postern_grant.delete", "Unassign");
  const [resource, object] = [request.id("resource"), request.id("object")];
  const rows = await storeOf(request.settings).query({
    table: "grants",
    where: { resource, objectId: object, source: group.id },
  });
  return await confirm(request, screen, {
    intro: (
      <p>
        Unassign {resource} <code>{object}</code> from{" "}
        <strong>{group.name}</strong>? The grants that its assignments gave ({rows.length}) go, the
        owner's too.
      </p>
    ),
    button: "Unassign",
    cancel: back,
    async save() {
      await checkReach(request, "postern_grant.delete", group, rows);
      checkLosses(request, rows);
      await request.authz.unassign({ resource, object, group: group.id, ...request.by });
      return request.done(`Unassigned ${resource} ${object}.`, back);
    },
  });
}
