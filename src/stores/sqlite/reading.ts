/* The statement that runs a plan of fetches on SQLite. */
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
import { SQLITE, withinLimit } from "./dialect.ts";

export interface SqliteReading {
  readonly statement: Fragment;
  /** The names of the reply's columns. */
  readonly names: readonly string[];
  /** Takes the rows of the reply. `decode` is given each value that is not null. */
  split(
    rows: readonly (readonly unknown[])[],
    decode: (value: unknown, table: TypedTable, field: string) => unknown,
  ): Fetched;
}

/** The tables stand one below the other, since D1 takes only 100 columns. A row starts with its own. */
export function sqliteReading(plan: FetchPlan, tableOf: TableOf): SqliteReading {
  const { head, tables } = readingOf(plan, SQLITE, tableOf);
  const width = Math.max(...tables.map(({ columns }) => columns.length));
  const queries = tables.map(({ alias, columns }, fetch) => {
    // The plus keeps one table's affinity from converting the values of another.
    const values = Array.from({ length: width }, (_, at) => {
      const value = columns[at] ? fragment`+${columns[at][1]}` : verbatim("null");
      return fragment`${value} as ${verbatim(`c${at}`)}`;
    });
    return fragment`select ${verbatim(`${fetch}`)} as n, ${joined(values, ", ")} from ${alias}`;
  });
  return {
    statement: withinLimit(fragment`${head} ${SQLITE.unionAll(queries)}`),
    names: ["n", ...Array.from({ length: width }, (_, at) => `c${at}`)],
    split: (rows, decode) =>
      tables.map(({ table, columns }, fetch) =>
        rows.filter(([own]) => Number(own) === fetch).map(([, ...values]) =>
          Object.fromEntries(columns.map(([field], at) => [
            field,
            values[at] === null ? null : decode(values[at], table, field),
          ]))
        )
      ),
  };
}
