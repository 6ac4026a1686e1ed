/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import * as v from "valibot";
import { defineForm, type Sharing } from "../../../mod.ts";
import { an, invalid, isRecord, isSameId } from "../../support/mod.ts";
import type { ConsoleRequest } from "../console_request.ts";
import { confirm, edit, idField, optionalText, text } from "../forms.tsx";
import { showPage } from "../layout.tsx";
import { allOfListing } from "../places.ts";
import { Button, Card } from "../widgets.tsx";
import { canonicalId, granteeOf, type Subject } from "./grant_forms.tsx";
import { checkReach, mayReach } from "./reach.ts";

const AUDIENCES = ["owner", "group", "downstream", "upstream", "siblings"] as const;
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
      "Owner",
      "Optional: a name or an id. The owner must be a member, and keeps their share after leaving.",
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

/** A share as lists by role or group type, with those for all under "default". */
function listsOf(share: Required<Sharing>["owner"]): Record<string, readonly string[]> {
  return isRecord(share) ? share : { default: share as readonly string[] };
}

export async function assign(request: ConsoleRequest): Promise<Response> {
  const { group, screen, back } = await groupOf(request, "postern_grant.add", "Assign an object");
  const { words, context } = request;
  if (!request.param("resource")) {
    return await showPage(
      request,
      screen,
      <Card title="What kind of object?">
        <div class="actions">
          {words.own.map(({ name, label }) => (
            <Button
              key={name}
              href={request.url("/grants/assign", { group: group.id, resource: name })}
            >
              {label}
            </Button>
          ))}
        </div>
      </Card>,
    );
  }
  const { name: resource } = request.resource(request.id("resource"));
  const actions = [...words.permissions.values()].filter((one) => one.resource === resource)
    .map(({ action }) => action);
  const usual = new Map(
    await Promise.all(AUDIENCES.map(async (key) => {
      const open = await mayReach(request, "postern_grant.add", group, key);
      const lists = Object.entries(open ? listsOf(context.sharing[key]) : {})
        .map(([name, list]) => [name, list.filter((action) => actions.includes(action))] as const);
      return [key, Object.fromEntries(lists)] as const;
    })),
  );
  // The form has no boxes for the shares that the app keys by role or group type, so they stay.
  const keyed = [...usual].flatMap(([key, lists]) =>
    Object.entries(lists).flatMap(([name, list]) =>
      name === "default" ? [] : list.map((action) => `${action} to ${key} (${name})`)
    )
  );
  return await edit(request, { ...screen, title: `Assign ${an(words.noun(resource))}` }, {
    form: assignForm,
    initial: Object.fromEntries(AUDIENCES.map((key) => [key, usual.get(key)!.default ?? []])),
    choices: Object.fromEntries(AUDIENCES.map((key) => [key, actions])),
    intro: keyed.length > 0 && <p>The app also shares: {keyed.join(", ")}.</p>,
    person: "ownerId",
    button: "Assign",
    cancel: back,
    async save({ object: typed, ownerId: owner, ...boxes }) {
      const shares = AUDIENCES.filter((key) => owner || key !== "owner")
        .map((key) => [key, { ...usual.get(key), default: boxes[key] }] as const);
      const given = shares.filter(([, lists]) => Object.values(lists).flat().length > 0);
      if (given.length === 0) throw invalid("Nothing would be shared. Tick at least one box.");
      await checkReach(request, "postern_grant.add", group, given.map(([key]) => key));
      const ticked = given.flatMap(([, lists]) => Object.values(lists).flat());
      const object = await canonicalId(
        request,
        resource,
        typed,
        ticked.map((action) => `${resource}.${action}`),
      );
      const sharing = { ...Object.fromEntries(shares), group: boxes.group };
      await request.writes.assign({ resource, object, group: group.id, owner, sharing });
      return request.done(`Assigned ${words.noun(resource)} ${object} to ${group.name}.`, back);
    },
  });
}

export async function unassign(request: ConsoleRequest): Promise<Response> {
  const { group, screen, back } = await groupOf(request, "postern_grant.delete", "Unassign");
  const [resource, object] = [request.id("resource"), request.id("object")];
  const rows =
    (await allOfListing((options) =>
      request.authz.grants({ resource, object, includeExpired: true, ...options })
    )).filter(({ assignedTo }) => assignedTo && isSameId(assignedTo, group.id));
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
      await checkReach(
        request,
        "postern_grant.delete",
        group,
        rows.map(({ to }) => to.group && to.reach),
      );
      await request.writes.unassign({ resource, object, group: group.id });
      return request.done(`Unassigned ${resource} ${object}.`, back);
    },
  });
}
