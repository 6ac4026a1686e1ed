/* Two moves that are each harmless can close a cycle together, so a write looks again under its lock. */
import type { ResourceEntry } from "../policy/mod.ts";
import { byId, type Row, type TableWriter } from "../storage/mod.ts";
import { foldId, isId } from "../support/mod.ts";

/** The field that names a parent of the row's own resource, if these changes set it. */
export function nestingField(
  { name, id, parents }: ResourceEntry,
  changes: Row,
): string | undefined {
  const field = parents.find(({ resource }) => resource.name === name)?.field;
  return id === "id" && field !== undefined && changes[field] !== undefined ? field : undefined;
}

function idsIn(value: unknown): string[] {
  return [value].flat().filter(isId).map((id) => foldId(`${id}`));
}

/** One of these rows that would be inside itself if `field` held `parents`. */
export async function rowInCycle(
  writer: TableWriter,
  rows: readonly Row[],
  field: string,
  parents: unknown,
): Promise<Row | undefined> {
  const moved = rows.filter((row) => `${idsIn(row[field])}` !== `${idsIn(parents)}`);
  const above = new Set<string>();
  for (let level = moved.length > 0 ? idsIn(parents) : []; level.length > 0;) {
    for (const id of level) above.add(id);
    const next = await writer.lock(byId(level));
    level = next.flatMap((row) => idsIn(row[field])).filter((id) => !above.has(id));
  }
  return moved.find(({ id }) => above.has(foldId(`${id}`)));
}
