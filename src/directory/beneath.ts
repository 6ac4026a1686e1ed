/* Goes down from an object through the app's tables. */
import type { ResourceEntry } from "../policy/mod.ts";
import type { Ancestry } from "./ancestry.ts";
import type { ObjectNode } from "./object_node.ts";
import type { AppRows } from "./app_rows.ts";

/**
 * An object, and those beneath it on the way to the `wanted` resources. Undefined if `rows` lacks
 * a table that it takes to find them.
 */
export async function objectsBeneath(
  rows: AppRows | undefined,
  ancestry: Ancestry,
  top: ObjectNode,
  wanted: readonly ResourceEntry[],
): Promise<ObjectNode[] | undefined> {
  if (!rows) return undefined;
  await rows.learn();
  const between = [...rows.definition.resources.values()].filter((child) =>
    child.ancestors.has(top.resource.name) && !rows.lacksIds(child) &&
    wanted.some((one) => one === child || one.ancestors.has(child.name))
  );
  if (!between.every(({ name }) => rows.has(name))) return undefined;
  const found = new Set([top]);
  for (let level = [top]; level.length > 0;) {
    const lists = between.flatMap((child) =>
      child.parents.map(async (link) => {
        const ids = level.flatMap((node) => node.resource === link.resource ? node.id : []);
        return (await rows.having(child, link.field, ids))
          .filter((row) =>
            child.id in row && ancestry.linked(link, row).some((up) => found.has(up))
          )
          .map((row) => ancestry.node(child, row[child.id]));
      })
    );
    level = (await Promise.all(lists)).flat().filter((node) => !found.has(node) && found.add(node));
  }
  return [...found];
}
