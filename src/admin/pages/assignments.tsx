/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import * as v from "valibot";
import { storeOf } from "../../directory/directory.ts";
import { sharedGrants, toPortions } from "../../directory/sharing.ts";
import { lookUp } from "../../policy/definition.ts";
import { defineForm } from "../../ui/forms/define_form.ts";
import type { Desk } from "../desk.ts";
import { checkGifts, checkReach } from "../escalation.ts";
import { confirm, edit, optionalText, text } from "../forms.tsx";
import { show } from "../layout.tsx";
import { Button, Card } from "../parts.tsx";
import { canonicalId, granteeOf, type Subject } from "./grant_forms.tsx";

const actions = v.array(text);
const audience = (label: string) => ({ label, widget: "checkboxes" }) as const;
const AUDIENCES = ["owner", "group", "downstream", "upstream", "siblings"] as const;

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
    object: { label: "Object id" },
    ownerId: {
      label: "Owner's user id",
      help: "Optional. The owner must be a member, and keeps their share after leaving.",
    },
    owner: audience("The owner may"),
    group: audience("The group's members may"),
    downstream: audience("Members of its subgroups may"),
    upstream: audience("Members of its ancestors may"),
    siblings: audience("Members of its siblings may"),
  },
});

async function groupOf(
  desk: Desk,
  permission: string,
  title: string,
): Promise<Subject & { group: NonNullable<Subject["group"]> }> {
  const subject = await granteeOf(desk, permission, title);
  return { ...subject, group: subject.group ?? await desk.group(desk.id("group"), permission) };
}

export async function assign(desk: Desk): Promise<Response> {
  const { group, screen, back } = await groupOf(desk, "postern_grant.add", "Assign an object");
  const { definition, sharing: defaults } = desk.settings;
  if (!desk.param("resource")) {
    const own = [...definition.resources.values()].filter(({ builtIn }) => !builtIn);
    return await show(
      desk,
      screen,
      <Card title="What kind of object?">
        <div class="actions">
          {own.map(({ name }) => (
            <Button
              key={name}
              href={desk.url("/grants/assign", { group: group.id, resource: name })}
            >
              {name}
            </Button>
          ))}
        </div>
      </Card>,
    );
  }
  const { name: resource, actions } = lookUp(
    definition.resources,
    desk.id("resource"),
    "assign a",
    "resource",
  );
  const portions = toPortions(defaults).filter(({ codename }) => !codename);
  const usual = (key: string) =>
    portions.filter(({ audience }) => audience === key).map(({ action }) => action);
  return await edit(desk, { ...screen, title: `Assign a ${resource}` }, {
    form: assignForm,
    initial: Object.fromEntries(AUDIENCES.map((key) => [key, usual(key)])),
    choices: Object.fromEntries(AUDIENCES.map((key) => [key, actions])),
    button: "Assign",
    cancel: back,
    async save({ object: typed, ownerId: owner, ...sharing }) {
      const check = async (objectId: string) => {
        const target = { resource, objectId, source: group.id };
        const rows = sharedGrants(
          target,
          toPortions(sharing),
          owner ? { userId: owner, roles: [] } : undefined,
        );
        await checkReach(desk, "postern_grant.add", group, rows);
        await checkGifts(desk, rows);
      };
      await check(typed);
      const object = await canonicalId(desk, resource, typed);
      if (object !== typed) await check(object);
      await desk.authz.assign({ resource, object, group: group.id, owner, sharing, ...desk.by });
      return desk.done(`Assigned ${resource} ${object} to ${group.name}.`, back);
    },
  });
}

export async function unassign(desk: Desk): Promise<Response> {
  const { group, screen, back } = await groupOf(desk, "postern_grant.delete", "Unassign");
  const [resource, object] = [desk.id("resource"), desk.id("object")];
  const rows = await storeOf(desk.settings).query({
    table: "grants",
    where: { resource, objectId: object, source: group.id },
  });
  return await confirm(desk, screen, {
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
      await checkReach(desk, "postern_grant.delete", group, rows);
      await desk.authz.unassign({ resource, object, group: group.id, ...desk.by });
      return desk.done(`Unassigned ${resource} ${object}.`, back);
    },
  });
}
