/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import * as v from "valibot";
import { storeOf, subtreeOf } from "../../directory/directory.ts";
import { toGroup } from "../../directory/views.ts";
import { defineForm } from "../../ui/forms/define_form.ts";
import { uuidFrom } from "../../ui/forms/once.ts";
import type { Desk } from "../desk.ts";
import { checkDeletion, checkMove, checkType } from "../escalation.ts";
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
import { show } from "../layout.tsx";
import { Button, Card, Table } from "../parts.tsx";
import { GROUPS } from "../sections.ts";
import { crumbsTo, findGroups, groupUrl } from "./groups.tsx";

const COUNT_UP_TO = 1000;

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

export async function newGroup(desk: Desk): Promise<Response> {
  const parent = desk.param("parent")
    ? await desk.group(desk.id("parent"), "postern_group.add")
    : undefined;
  await desk.need("postern_group.add", parent?.path);
  const screen = {
    title: parent ? "New subgroup" : "New root group",
    section: GROUPS,
    crumbs: await crumbsTo(desk, parent?.path ?? []),
  };
  return await edit(desk, screen, {
    // A delegate who chose ids could learn of groups outside, or take one that a rule names.
    form:
      (await desk.may("postern_group.add") ? groupFormWithId : groupForm) as typeof groupFormWithId,
    choices: {
      type: await choicesFrom(desk, "types"),
      entities: await choicesFrom(desk, "entities"),
    },
    button: "Create",
    cancel: parent ? groupUrl(desk, parent.id) : desk.url("/groups"),
    async save({ properties, ...fields }) {
      const group = await desk.authz.groups.create({
        ...fields,
        // A repeat that reaches another process then finds the group, and makes no second one.
        id: fields.id ?? (desk.sending && uuidFrom(desk.sending)),
        properties: JSON.parse(properties),
        parent: parent?.id,
        ...desk.by,
      });
      return desk.done(`Created ${group.name}.`, groupUrl(desk, group.id));
    },
  });
}

export async function editGroup(desk: Desk): Promise<Response> {
  const group = await desk.group(desk.id("id"), "postern_group.change");
  const initial = { ...group, properties: JSON.stringify(group.properties, null, 2) };
  return await edit(desk, {
    title: "Edit",
    section: GROUPS,
    crumbs: await crumbsTo(desk, group.path),
  }, {
    form: groupForm,
    initial,
    stored: true,
    choices: {
      type: await choicesFrom(desk, "types", [group.type]),
      entities: await choicesFrom(desk, "entities", group.entities),
    },
    button: "Save",
    cancel: groupUrl(desk, group.id),
    async save(data) {
      await checkType(desk, group, data.type);
      const { properties, ...fields } = changed(initial, data);
      const { name } = await desk.authz.groups.update(group.id, {
        ...fields,
        properties: properties && JSON.parse(properties),
        ...desk.by,
      });
      return desk.done(`Saved ${name}.`, groupUrl(desk, group.id));
    },
  });
}

export async function moveGroup(desk: Desk): Promise<Response> {
  const group = await desk.group(desk.id("id"), "postern_group.change");
  const { id } = group;
  const above = group.path.slice(0, -1);
  await desk.need("postern_group.change", above);
  const screen = { title: "Move", section: GROUPS, crumbs: await crumbsTo(desk, group.path) };

  if (desk.posted || desk.param("parent") || desk.param("root")) {
    const parent = desk.param("root")
      ? null
      : await desk.group(desk.id("parent"), "postern_group.change");
    // One delegation must cover both places.
    await desk.need(
      "postern_group.change",
      above.filter((ancestor) => parent?.path.includes(ancestor)),
    );
    return await confirm(desk, screen, {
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
      cancel: groupUrl(desk, id),
      async save() {
        await checkMove(desk, group, parent);
        await desk.authz.groups.move(id, parent?.id ?? null, desk.by);
        return desk.done(`Moved ${group.name}.`, groupUrl(desk, id));
      },
    });
  }

  const [query, box] = await search(desk, "/groups/move", { id });
  const everywhere = await desk.may("postern_group.change");
  // The top of the delegation that this move must stay within.
  const within = above[
    (await Promise.all(above.map((id) => desk.may("postern_group.change", [id])))).indexOf(true)
  ];
  const actions = group.parent && everywhere &&
    <Button href={desk.url("/groups/move", { id, root: "1" })}>Make it a root</Button>;
  return await show(
    desk,
    { ...screen, actions },
    <>
      {box}
      <Card title="Choose the new parent">
        <Table
          desk={desk}
          label="groups"
          listing={await findGroups(desk, query)}
          empty="No group matches."
          columns={{
            Group: ({ fullName }) => fullName,
            Actions: (target) =>
              target.id === group.parent
                ? <span class="soft">Current parent</span>
                : !target.path.includes(id) && (everywhere || target.path.includes(within!)) && (
                  <a href={desk.url("/groups/move", { id, parent: target.id })}>Move here</a>
                ),
          }}
        />
      </Card>
    </>,
  );
}

export async function deleteGroup(desk: Desk): Promise<Response> {
  const group = await desk.group(desk.id("id"), "postern_group.delete");
  await desk.need("postern_group.delete", group.path.slice(0, -1));
  const store = storeOf(desk.settings);
  const subtree = await subtreeOf(store, group.id);
  const groupId = subtree.map(({ id }) => id);
  const limit = COUNT_UP_TO + 1;
  const counts = (await Promise.all([
    store.query({ table: "memberships", where: { groupId }, limit }),
    store.query({ table: "grants", where: { userId: "", groupId }, limit }),
  ])).map(({ length }) => length > COUNT_UP_TO ? `over ${COUNT_UP_TO}` : length);
  const below = subtree.filter(({ id }) => id !== group.id);
  const names = below.slice(0, 10).map(({ name }) => name).join(", ") +
    (below.length > 10 ? ", …" : "");
  return await confirm(desk, {
    title: "Delete",
    section: GROUPS,
    crumbs: await crumbsTo(desk, group.path),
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
    cancel: groupUrl(desk, group.id),
    async save() {
      await checkDeletion(desk, group, subtree.map(toGroup));
      await desk.authz.groups.delete(group.id, { subtree: true, ...desk.by });
      const back = group.parent && await desk.may("postern_group.view", group.path.slice(0, -1));
      return desk.done(
        `Deleted ${group.name}.`,
        back ? groupUrl(desk, group.parent!) : desk.url("/groups"),
      );
    },
  });
}
