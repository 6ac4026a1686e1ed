/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import * as v from "valibot";
import { defineForm, type Listing } from "../../../mod.ts";
import { isSameId } from "../../support/mod.ts";
import type { ConsoleRequest } from "../console_request.ts";
import {
  changed,
  choicesFrom,
  confirm,
  edit,
  idField,
  jsonText,
  optionalText,
  PROPERTIES_FIELD,
  search,
  text,
} from "../forms.tsx";
import { showPage } from "../layout.tsx";
import { allOfListing } from "../places.ts";
import { GROUPS } from "../sections.ts";
import { Button, Card, Table } from "../widgets.tsx";
import { crumbsTo, findGroups, groupUrl, isBelow } from "./groups.tsx";

/** Grants are counted with one read for each group. */
const GROUPS_TO_COUNT_IN = 20;

const ENTRIES = {
  name: text,
  codename: optionalText,
  type: v.nullable(text),
  entities: v.array(text),
  description: v.optional(v.string(), ""),
  properties: jsonText,
};
const FIELDS = {
  codename: { help: "A short name for code. A new group's is made from its name." },
  type: { help: "Types and entities come from the catalogue." },
  entities: { widget: "checkboxes" },
  description: { widget: "textarea" },
  properties: PROPERTIES_FIELD,
} as const;

const groupForm = defineForm({ schema: v.object(ENTRIES), fields: FIELDS });
const groupFormWithId = defineForm({
  schema: v.object({ ...ENTRIES, id: optionalText }),
  fields: { ...FIELDS, id: idField("Id", "Generated if you leave it empty. It can never change.") },
});

export async function newGroup(request: ConsoleRequest): Promise<Response> {
  const parent = request.param("parent")
    ? await request.group(request.id("parent"), "postern_group.add")
    : undefined;
  await request.need("postern_group.add", parent?.path);
  const screen = {
    title: parent ? "New subgroup" : "New root group",
    section: GROUPS,
    crumbs: await crumbsTo(request, parent?.path ?? []),
  };
  return await edit(request, screen, {
    // A delegate who chose ids could learn of groups outside, or take one that a rule names.
    form: (await request.may("postern_group.add")
      ? groupFormWithId
      : groupForm) as typeof groupFormWithId,
    choices: {
      type: await choicesFrom(request, "types"),
      entities: await choicesFrom(request, "entities"),
    },
    button: "Create",
    cancel: parent ? groupUrl(request, parent.id) : request.url("/groups"),
    async save({ properties, ...fields }) {
      const group = await request.writes.groups.create({
        ...fields,
        // A repeat that reaches another process then finds the group, and makes no second one.
        id: fields.id ?? request.sending,
        properties: JSON.parse(properties),
        parent: parent?.id,
      });
      return request.done(`Created ${group.name}.`, groupUrl(request, group.id));
    },
  });
}

export async function editGroup(request: ConsoleRequest): Promise<Response> {
  const group = await request.group(request.id("id"), "postern_group.change");
  const initial = { ...group, properties: JSON.stringify(group.properties, null, 2) };
  return await edit(request, {
    title: "Edit",
    section: GROUPS,
    crumbs: await crumbsTo(request, group.path),
  }, {
    form: groupForm,
    initial,
    stored: true,
    choices: {
      type: await choicesFrom(request, "types", [group.type]),
      entities: await choicesFrom(request, "entities", group.entities),
    },
    button: "Save",
    cancel: groupUrl(request, group.id),
    async save(data) {
      const { properties, ...fields } = changed(initial, data);
      const { name } = await request.writes.groups.update(group.id, {
        ...fields,
        properties: properties && JSON.parse(properties),
      });
      return request.done(`Saved ${name}.`, groupUrl(request, group.id));
    },
  });
}

export async function moveGroup(request: ConsoleRequest): Promise<Response> {
  const group = await request.group(request.id("id"), "postern_group.change");
  const { id } = group;
  const above = group.path.slice(0, -1);
  await request.need("postern_group.change", above);
  const screen = { title: "Move", section: GROUPS, crumbs: await crumbsTo(request, group.path) };

  if (request.posted || request.param("parent") || request.param("root")) {
    const parent = request.param("root")
      ? null
      : await request.group(request.id("parent"), "postern_group.change");
    // One delegation must cover both places.
    await request.need(
      "postern_group.change",
      above.filter((ancestor) => parent && isBelow(parent, ancestor)),
    );
    return await confirm(request, screen, {
      intro: (
        <p>
          Move <strong>{group.name}</strong>, with its subgroups, {parent
            ? (
              <>
                under <strong>{parent.name}</strong>
              </>
            )
            : "to the top, as a root of its own"}? Its members at once lose what reaches its old
          place, and gain what reaches the new one.
        </p>
      ),
      button: "Move",
      danger: false,
      cancel: groupUrl(request, id),
      async save() {
        await request.writes.groups.move(id, parent?.id ?? null);
        return request.done(`Moved ${group.name}.`, groupUrl(request, id));
      },
    });
  }

  const [query, box] = await search(request, "/groups/move", { id });
  const everywhere = await request.may("postern_group.change");
  // The top of the delegation that this move must stay within.
  const within = above[
    (await Promise.all(above.map((id) => request.may("postern_group.change", [id])))).indexOf(true)
  ];
  const actions = group.parent && everywhere &&
    <Button href={request.url("/groups/move", { id, root: "1" })}>Make it a root</Button>;
  return await showPage(
    request,
    { ...screen, actions },
    <>
      {box}
      <Card title="Choose the new parent">
        <Table
          request={request}
          label="groups"
          listing={await findGroups(request, query)}
          empty="No group matches."
          columns={{
            Group: ({ fullName }) => fullName,
            Actions: (target) =>
              isSameId(target.id, group.parent ?? "")
                ? <span class="soft">Current parent</span>
                : !isBelow(target, id) && (everywhere || isBelow(target, within ?? "")) && (
                  <a href={request.url("/groups/move", { id, parent: target.id })}>Move here</a>
                ),
          }}
        />
      </Card>
    </>,
  );
}

export async function deleteGroup(request: ConsoleRequest): Promise<Response> {
  const group = await request.group(request.id("id"), "postern_group.delete");
  await request.need("postern_group.delete", group.path.slice(0, -1));
  const { authz } = request;
  const below = await allOfListing((options) => authz.groups.descendants(group.id, options));
  const counted = [group, ...below].slice(0, GROUPS_TO_COUNT_IN);
  const [members, ...grants] = await Promise.all([
    authz.groups.members(group.id, { subgroups: true, includeExpired: true, limit: 1000 }),
    ...counted.map(({ id }) => authz.grants({ group: id, includeExpired: true, limit: 1000 })),
  ]);
  const count = (listings: readonly Listing<unknown>[], whole = true) =>
    (whole && listings.every(({ next }) => !next) ? "" : "at least ") +
    listings.flatMap(({ items }) => items).length;
  const counts = [count([members]), count(grants, counted.length > below.length)];
  const names = below.slice(0, 10).map(({ name }) => name).join(", ") +
    (below.length > 10 ? ", …" : "");
  return await confirm(request, {
    title: "Delete",
    section: GROUPS,
    crumbs: await crumbsTo(request, group.path),
  }, {
    intro: (
      <>
        <p>
          Delete <strong>{group.name}</strong>? This cannot be undone. These go with it:
        </p>
        <ul>
          <li>Subgroups: {below.length}{names && ` (${names})`}</li>
          <li>Memberships: {counts[0]}</li>
          <li>Grants to these groups: {counts[1]}</li>
        </ul>
      </>
    ),
    button: "Delete",
    cancel: groupUrl(request, group.id),
    async save() {
      await request.writes.groups.delete(group.id, { subtree: true });
      const back = group.parent && await request.may("postern_group.view", group.path.slice(0, -1));
      return request.done(
        `Deleted ${group.name}.`,
        back ? groupUrl(request, group.parent!) : request.url("/groups"),
      );
    },
  });
}
