/* The statement that runs a plan of fetches on Postgres. */
import {
  type Fragment,
  fragment,
  joined,
  readingOf,
  type TableOf,
  type TypedTable,
  verbatim,
} from "../../sql/mod.ts";
import type { Fetched, FetchPlan } from "../../storage/mod.ts";
import { POSTGRES, UNCACHED } from "./dialect.ts";

export interface PostgresReading {
  /** Its columns are called `c0`, `c1` and so on. */
  readonly statement: Fragment;
  /** What each column is. */
  readonly columns: readonly { readonly table: TypedTable; readonly field: string }[];
  /** Takes the rows of the reply, with their values decoded. */
  split(rows: readonly (readonly unknown[])[]): Fetched;
}

/** The tables stand side by side, so that each column keeps its type. A row is of one of them. */
export function postgresReading(plan: FetchPlan, tableOf: TableOf): PostgresReading {
  const { head, tables } = readingOf(plan, POSTGRES, tableOf);
  const columns = tables.flatMap(({ table, columns }, fetch) =>
    columns.map(([field, sql]) => ({ table, field, sql, fetch }))
  );
  const list = joined(
    columns.map(({ sql }, at) => fragment`${sql} as ${verbatim(`c${at}`)}`),
    ", ",
  );
  const from = tables.map(({ alias }) => alias)
    .reduce((left, right) => fragment`${left} full join ${right} on false`);
  return {
    statement: fragment`${head} select ${list} from ${from} where ${UNCACHED}`,
    columns,
    split: (rows) =>
      plan.flat().map((wanted, fetch) => {
        const own = columns.flatMap((one, at) =>
          one.fetch === fetch ? [[one.field, at] as const] : []
        );
        const [, matched] = own.find(([field]) => field === wanted.field)!;
        return rows.filter((row) => row[matched] !== null)
          .map((row) => Object.fromEntries(own.map(([field, at]) => [field, row[at]])));
      }),
  };
}
