import { toPredicate } from "../../policy/mod.ts";
import type { Fetch, Fetched, FetchPlan, Row, RowBackend, RowSource } from "../../storage/mod.ts";
import { checkList, foldId, invalid, isId, isRecord, show } from "../../support/mod.ts";

type Arrays = Readonly<Record<string, readonly object[]>>;

function idsIn(value: unknown): string[] {
  return [value].flat().filter(isId).map((id) => foldId(`${id}`));
}

/** Finds a fetch's rows by id, after one pass over its array. */
function indexOf(rows: readonly Row[], { field, only }: Fetch): Map<string, Row[]> {
  const index = new Map<string, Row[]>();
  for (const row of only ? rows.filter(toPredicate(only)) : rows) {
    for (const id of idsIn(row[field])) index.get(id)?.push(row) ?? index.set(id, [row]);
  }
  return index;
}

function read(arrays: Arrays, plan: FetchPlan): Fetched {
  const found = new Map<string, Set<Row>>();
  for (const stage of plan) {
    const indexes = stage.map((fetch) => indexOf(arrays[fetch.resource] as Row[], fetch));
    const queue = stage.flatMap(({ ids, from, all }, at) =>
      [
        ...all ? indexes[at]!.keys() : [],
        ...ids.map(foldId),
        ...from.flatMap(({ fetch, field }) =>
          [...found.get(fetch) ?? []].flatMap((row) => idsIn(row[field]))
        ),
      ].map((id): [number, string] => [at, id])
    );
    for (const { name } of stage) found.set(name, new Set());
    for (const [at, id] of queue) {
      const { name } = stage[at]!;
      for (const row of indexes[at]!.get(id) ?? []) {
        if (found.get(name)!.has(row)) continue;
        found.get(name)!.add(row);
        for (const [next, { from }] of stage.entries()) {
          const ids = from.flatMap(({ fetch, field }) => fetch === name ? idsIn(row[field]) : []);
          for (const id of ids) queue.push([next, id]);
        }
      }
    }
  }
  return [...found.values()].map((rows) => [...rows]);
}

/**
 * Arrays as the app's tables, for tests and first steps. Each check reads them as they are then.
 *
 * ```ts
 * import { createAuthz, definePolicy, memoryRows, resource } from "@postern/authz";
 *
 * const projects = [{ id: 1, name: "Harbour" }];
 * const policy = definePolicy({ resources: { project: resource<{ id: number }>() } });
 * createAuthz({ policy, rows: memoryRows({ project: projects }) });
 * ```
 */
export function memoryRows(arrays: Readonly<Record<string, readonly object[]>>): RowSource {
  if (!isRecord(arrays)) {
    throw invalid(`Invalid rows ${show(arrays)}: expected arrays by resource, as { project: [] }`);
  }
  for (const [name, rows] of Object.entries(arrays)) checkList(rows, `rows of ${show(name)}`);
  // An array does not say what its columns are.
  const tables = new Map();
  const backend: RowBackend = {
    resources: Object.keys(arrays),
    isLive: true,
    open: () => ({
      known: () => tables,
      learn: () => Promise.resolve(tables),
      read: (plan) => read(arrays, plan),
    }),
  };
  return { "~rows": backend };
}
