import { type Group, SUBTREE_RESOURCES, type WriteOptions } from "../policy/mod.ts";
import type { GroupRow, Reader } from "../storage/mod.ts";
import {
  checkKeys,
  type Id,
  invalid,
  isId,
  isSameId,
  PosternError,
  searchable,
  show,
  slugOf,
  toId,
  toOptionalId,
  toText,
} from "../support/mod.ts";
import {
  type Directory,
  findGroup,
  groupsById,
  needGroup,
  NOTHING,
  type Plan,
  subtreeOf,
  write,
} from "./directory.ts";
import { distinctGrants } from "./grant_rows.ts";
import type { GroupChanges, NewGroup } from "./group_options.ts";
import { toCodenames, toName, toProperties } from "./input.ts";
import { toGrant, toGroup } from "./views.ts";

const MAX_DEPTH = 64;
const MAX_DESCRIPTION_BYTES = 64 * 1024;
const FIELDS = ["name", "codename", "description", "type", "entities", "properties"] as const;

type Fields = { -readonly [F in typeof FIELDS[number]]: GroupRow[F] };

async function toFields(directory: Directory, given: GroupChanges): Promise<Partial<Fields>> {
  const { name, codename, description, type, entities, properties } = given;
  const fields: Partial<Fields> = {};
  if (name !== undefined) fields.name = toName(name, "group name");
  if (codename !== undefined) fields.codename = toId(codename, "codename");
  if (description !== undefined) {
    fields.description = toText(description, "description", MAX_DESCRIPTION_BYTES);
  }
  if (type !== undefined) fields.type = toOptionalId(type, "group type");
  if (entities !== undefined) fields.entities = toCodenames(entities, "entities");
  if (properties !== undefined) {
    fields.properties = await toProperties(properties, directory.properties.group);
  }
  return fields;
}

function sameFields(a: Fields, b: Fields): boolean {
  return FIELDS.every((field) => JSON.stringify(a[field]) === JSON.stringify(b[field]));
}

/** The whole row of a group that stands under `parent`. */
function place(group: Fields & { id: string }, parent: GroupRow | undefined): GroupRow {
  const path = [...parent?.path ?? [], group.id];
  if (path.length > MAX_DEPTH) {
    throw invalid(
      `Cannot put group ${show(group.id)} at depth ${path.length}: the limit is ${MAX_DEPTH}`,
    );
  }
  return {
    ...group,
    parent: parent?.id ?? "",
    path,
    fullName: parent ? `${parent.fullName} - ${group.name}` : group.name,
    search: searchable(group.name, group.codename, group.description),
  };
}

/** Replaces a group, and its descendants too if their paths or full names change with it. */
async function replace(
  reader: Reader,
  type: "group.update" | "group.move",
  previous: GroupRow,
  group: GroupRow,
): Promise<Plan<Group>> {
  const placed = new Map([[group.id, group]]);
  if (group.name !== previous.name || group.parent !== previous.parent) {
    const subtree = await subtreeOf(reader, group.id);
    for (const row of subtree.sort((a, b) => a.path.length - b.path.length)) {
      // A row without its parent comes from a torn read, which the store will not commit.
      const parent = placed.get(row.parent);
      if (parent && row.id !== group.id) placed.set(row.id, place(row, parent));
    }
  }
  return {
    changes: [{ table: "groups", put: [...placed.values()] }],
    event: { type, group: toGroup(group), previous: toGroup(previous) },
    result: toGroup(group),
  };
}

export async function create(directory: Directory, given: NewGroup): Promise<Group> {
  checkKeys(given, ["id", "parent", "by", ...FIELDS], "create a group");
  const id = toOptionalId(given.id, "group id") || crypto.randomUUID();
  const parentId = toOptionalId(given.parent, "parent id");
  const name = toName(given.name, "group name");
  const slug = slugOf(name);
  const fields: Fields = {
    name,
    codename: isId(slug) ? slug : id,
    description: "",
    type: "",
    entities: [],
    properties: "{}",
    ...await toFields(directory, { ...given, properties: given.properties ?? {} }),
  };
  const doing = `create group ${show(id)}`;
  return await write(directory, given, true, async (reader): Promise<Plan<Group>> => {
    const found = await groupsById(reader, [id, parentId]);
    const existing = found.get(id);
    if (existing && isSameId(existing.parent, parentId) && sameFields(existing, fields)) {
      return { changes: [], result: toGroup(existing) };
    }
    if (existing) throw new PosternError("conflict", `Cannot ${doing}: another group has this id`);
    const parent = parentId
      ? found.get(parentId) ?? await needGroup(reader, parentId, doing)
      : undefined;
    const group = place({ id, ...fields }, parent);
    return {
      changes: [{ table: "groups", put: [group] }],
      event: { type: "group.create", group: toGroup(group) },
      result: toGroup(group),
    };
  });
}

export async function update(directory: Directory, id: Id, given: GroupChanges): Promise<Group> {
  const groupId = toId(id, "group id");
  const doing = `update group ${show(groupId)}`;
  checkKeys(given, ["by", ...FIELDS], doing);
  const fields = await toFields(directory, given);
  return await write(directory, given, true, async (reader) => {
    const previous = await needGroup(reader, groupId, doing);
    const changed = { ...previous, ...fields };
    if (sameFields(previous, changed)) return { changes: [], result: toGroup(previous) };
    const parent = previous.parent ? await findGroup(reader, previous.parent) : undefined;
    return await replace(reader, "group.update", previous, place(changed, parent));
  });
}

export async function move(
  directory: Directory,
  id: Id,
  to: Id | null,
  options: WriteOptions,
): Promise<Group> {
  const groupId = toId(id, "group id");
  const parentId = to === null ? "" : toId(to, "parent id (null makes a root)");
  const doing = `move group ${show(groupId)}${parentId && ` under ${show(parentId)}`}`;
  checkKeys(options, ["by"], doing);
  return await write(directory, options, true, async (reader) => {
    const previous = await needGroup(reader, groupId, doing);
    if (isSameId(previous.parent, parentId)) return { changes: [], result: toGroup(previous) };
    const parent = parentId ? await needGroup(reader, parentId, doing) : undefined;
    if (parent?.path.includes(previous.id)) {
      const relation = parent.id === previous.id ? "the group itself" : "one of its descendants";
      throw new PosternError("conflict", `Cannot ${doing}: ${show(parentId)} is ${relation}`);
    }
    return await replace(reader, "group.move", previous, place(previous, parent));
  });
}

export async function remove(
  directory: Directory,
  id: Id,
  options: WriteOptions & { readonly subtree?: boolean },
): Promise<void> {
  const groupId = toId(id, "group id");
  const doing = `delete group ${show(groupId)}`;
  checkKeys(options, ["by", "subtree"], doing);
  await write(directory, options, true, async (reader) => {
    const group = await findGroup(reader, groupId);
    if (!group) return NOTHING;
    const subtree = await subtreeOf(reader, group.id);
    if (subtree.length > 1 && options.subtree !== true) {
      throw new PosternError(
        "conflict",
        `Cannot ${doing}: it has subgroups; move them, or pass { subtree: true }`,
      );
    }
    const ids = subtree.map((row) => row.id);
    // Owners keep what assignments gave them, as plain grants that no later group can unassign.
    const owned = (await reader.query({ table: "grants", where: { source: ids, groupId: "" } }))
      .filter((row) =>
        !(SUBTREE_RESOURCES.includes(row.resource) && ids.some((id) => isSameId(id, row.objectId)))
      )
      .map((row) => ({ ...row, source: "" }));
    const held = directory.definition.usesRoles
      ? await reader.query({ table: "grants", where: { userId: "", groupId: ids } })
      : [];
    return {
      changes: [
        { table: "grants", delete: { source: ids, groupId: "" } },
        { table: "grants", delete: { userId: "", groupId: ids } },
        { table: "grants", delete: { resource: SUBTREE_RESOURCES, objectId: ids } },
        { table: "grants", put: distinctGrants(owned) },
        { table: "memberships", delete: { groupId: ids } },
        { table: "groups", delete: { id: ids } },
      ],
      event: {
        type: "group.delete",
        group: toGroup(group),
        deleted: ids,
        ...held.length > 0 && { grants: held.map(toGrant) },
      },
      result: undefined,
    };
  });
}
