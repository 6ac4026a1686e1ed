/* Filters that look at parents, on a table that cannot join. */
import type { Settings } from "../authz/mod.ts";
import { looksAtParents, resolveParents } from "../directory/mod.ts";
import type { Filter } from "../policy/mod.ts";
import { byId, type TableBackend } from "../storage/mod.ts";
import { invalid } from "../support/mod.ts";

/** Each of them is read, and its parents are loaded, for every call. */
const MAX_ROWS = 10_000;

/** The filter, with each part that looks at parents taken to pass. It selects no fewer rows. */
function widened(filter: Filter, negated = false): Filter {
  if (filter.kind === "not") return { kind: "not", of: widened(filter.of, !negated) };
  if ("of" in filter) return { ...filter, of: filter.of.map((part) => widened(part, negated)) };
  return looksAtParents(filter) ? { kind: negated ? "anyOf" : "allOf", of: [] } : filter;
}

function needsParents(filter: Filter): boolean {
  return "of" in filter ? [filter.of].flat().some(needsParents) : looksAtParents(filter);
}

/** A filter that the table can answer, which selects the same rows. */
export async function answerable(
  table: TableBackend,
  filter: Filter,
  settings: Settings | undefined,
): Promise<Filter> {
  if (!needsParents(filter) || table.joinsParents?.(filter)) return filter;
  const rows = await table.select({ where: widened(filter), orderBy: [], limit: MAX_ROWS + 1 });
  if (rows.length > MAX_ROWS) {
    throw invalid(
      `Cannot filter over ${MAX_ROWS} rows by loading their parents: narrow the filter by ` +
        'the rows\' own fields, or let a SQL table join them, through "rows" or its option "tables"',
    );
  }
  const resolved = await resolveParents(filter, rows, settings);
  // Nothing is known of the parents of a row that is added from now on.
  return { kind: "allOf", of: [byId(rows.map(({ id }) => `${id}`)), resolved] };
}
