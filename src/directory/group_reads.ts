import type { Group } from "../policy/mod.ts";
import { pageOf, scan, storeOf, type Where } from "../storage/mod.ts";
import {
  checkKeys,
  compareText,
  type Id,
  LIST_KEYS,
  type Listing,
  type ListOptions,
  page,
  spellingsOf,
  toId,
  toSearch,
} from "../support/mod.ts";
import { type Directory, findGroup, groupsById, needGroup } from "./directory.ts";
import type { GroupFilters, SubgroupOptions } from "./group_options.ts";
import { toGroup } from "./views.ts";

const GROUP_COLUMNS = ["path", "id", "parent"];
const FILTER_COLUMNS = {
  within: "path",
  ids: "id",
  parents: "parent",
  type: "type",
  entity: "entities",
  codename: "codename",
};

export async function get(directory: Directory, id: Id): Promise<Group | null> {
  const row = await findGroup(storeOf(directory), toId(id, "group id"));
  return row ? toGroup(row) : null;
}

export async function list(directory: Directory, filters: GroupFilters): Promise<Listing<Group>> {
  checkKeys(filters, [...LIST_KEYS, "search", ...Object.keys(FILTER_COLUMNS)], "list groups");
  const where: Record<string, string | string[]> = {};
  for (const [filter, column] of Object.entries(FILTER_COLUMNS)) {
    const value = filters[filter as keyof GroupFilters];
    if (value === undefined) continue;
    where[column] = GROUP_COLUMNS.includes(column)
      ? [value].flat().flatMap((id) => spellingsOf(toId(id, filter)))
      : toId(value, filter);
  }
  const search = toSearch(filters.search);
  return await pageOf(storeOf(directory), { table: "groups", where, search }, filters, toGroup);
}

export async function relatives(
  directory: Directory,
  kind: "children" | "descendants" | "siblings",
  id: Id | null,
  options: ListOptions,
): Promise<Listing<Group>> {
  const store = storeOf(directory);
  checkKeys(options, LIST_KEYS, `list ${kind}`);
  const group = id === null && kind === "children"
    ? { id: "", parent: "" }
    : await needGroup(store, toId(id, "group id"), `list ${kind}`);
  if (kind === "siblings" && !group.parent) return await page(options, 2, () => []);
  const where: Where<"groups"> = kind === "descendants"
    ? { path: group.id }
    : { parent: kind === "children" ? group.id : group.parent };
  return await pageOf(
    store,
    { table: "groups", where },
    options,
    (row) => row.id === group.id ? undefined : toGroup(row),
  );
}

export async function ancestors(
  directory: Directory,
  id: Id,
  options: ListOptions,
): Promise<Listing<Group>> {
  const store = storeOf(directory);
  checkKeys(options, LIST_KEYS, "list ancestors");
  const ids = (await needGroup(store, toId(id, "group id"), "list ancestors")).path.slice(0, -1);
  const rows = await groupsById(store, ids);
  return await page(options, 1, function* (after) {
    for (const id of ids.slice(after ? ids.indexOf(after[0]!) + 1 : 0)) {
      const row = rows.get(id);
      if (row) yield [toGroup(row), [id]];
    }
  });
}

export async function entities(
  directory: Directory,
  id: Id,
  options: SubgroupOptions,
): Promise<Listing<string>> {
  const store = storeOf(directory);
  checkKeys(options, [...LIST_KEYS, "subgroups"], "list entities");
  const group = await needGroup(store, toId(id, "group id"), "list entities");
  const found = new Set(group.entities);
  if (options.subgroups) {
    for await (const row of scan(store, { table: "groups", where: { path: group.id } })) {
      for (const entity of row.entities) found.add(entity);
    }
  }
  return await page(options, 1, (after) =>
    [...found].sort(compareText)
      .filter((entity) => !after || compareText(entity, after[0]!) > 0)
      .map((entity) => [entity, [entity]] as const));
}
