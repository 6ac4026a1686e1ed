/* For the stores that filter and sort rows themselves. */
import { compareText } from "../support/mod.ts";
import { placesOf } from "./entry_context.ts";
import type { EntryQuery, EntryRow } from "./journal.ts";
import { ORDER, type Table, valuesOf } from "./rows.ts";
import type { Query } from "./store.ts";

/** Joined with NUL, which no column holds and which sorts first, tuples order as their parts do. */
export function joined(values: readonly string[]): string {
  return values.join("\0");
}

export function listOf(value: string | readonly string[]): readonly string[] {
  return typeof value === "string" ? [value] : value;
}

/** Every combination of the values that a row, or a filter, has in these columns. */
export function combinations(source: object, columns: readonly string[]): string[][] {
  return columns.reduce<string[][]>((heads, column) => {
    const values = [
      ...new Set(listOf((source as Record<string, string | string[]>)[column] ?? [])),
    ];
    return heads.flatMap((head) => values.map((value) => [...head, value]));
  }, [[]]);
}

/** The filters of a query, as a test of one row. */
export function matcher({ where, search, expiredBy, fromUser }: Query): (row: object) => boolean {
  const tests = Object.entries<string | readonly string[]>(where)
    .map(([column, values]) => [column, new Set(listOf(values))] as const);
  return (row) => {
    const columns = row as Record<string, string | string[]>;
    const { expiresAt = null } = row as { expiresAt?: number | null };
    return tests.every(([name, values]) => listOf(columns[name]!).some((one) => values.has(one))) &&
      (search === undefined || columns.search!.includes(search)) &&
      (!fromUser || compareText(columns.userId as string, fromUser) >= 0) &&
      (expiredBy === undefined || (expiresAt !== null && expiresAt <= expiredBy));
  };
}

/** Applies a query's order, `after` and `limit`. */
export function arrange<R extends object>(rows: readonly R[], query: Query<Table>): R[] {
  const after = query.after && joined(query.after);
  const order = query.fromUser ? ["userId"] : ORDER[query.table];
  return rows
    .map((row) => [joined(valuesOf(row, order)), row] as const)
    .filter(([position]) => after === undefined || compareText(position, after) > 0)
    .sort(([a], [b]) => compareText(a, b))
    .slice(0, query.limit)
    .map(([, row]) => row);
}

/** The column and text filters of a journal query, as a test of one entry. */
export function entryMatcher({ where, search, within }: EntryQuery): (row: EntryRow) => boolean {
  const columns = (["action", "userId", "resource", "objectId"] as const).filter((name) =>
    name in where
  );
  return (row) =>
    columns.every((column) => row[column] === where[column]) &&
    (search === undefined || row.search.includes(search)) &&
    (within === undefined || placesOf(row).includes(within));
}
