import type { Condition } from "../../policy/mod.ts";
import {
  knownTables,
  SQL_OPTIONS,
  type SqlOptions,
  type SqlTable,
  type SqlText,
  toSqlTextOf,
  translate,
} from "../../sql/mod.ts";
import { checkKeys, isRecord } from "../../support/mod.ts";
import { untypedSqlite } from "../../untyped_sql/mod.ts";
import { type SqliteTypes, toTypes } from "./column_types.ts";
import { SQLITE, withinLimit } from "./dialect.ts";
import { storedIds } from "./stored_grants.ts";

/** One of the app's tables. */
export interface SqliteParentTable extends SqlTable {
  /** What its columns hold, by field. */
  readonly types?: SqliteTypes;
}

/** How fields map to columns. */
export interface SqliteSqlOptions extends SqlOptions {
  /** What the columns hold, by field. A field that is compared with a date needs one. */
  readonly types?: SqliteTypes;
  /** By resource: the tables of the parents that the condition must look in. */
  readonly tables?: Readonly<Record<string, string | SqliteParentTable>>;
}

/** Refuses a type that does not exist, although only some users' conditions may come to need it. */
export function checkTypes({ tables, types }: SqliteSqlOptions): void {
  toTypes(types);
  for (const table of isRecord(tables) ? Object.values(tables) : []) {
    toTypes((table as SqliteParentTable | undefined)?.types);
  }
}

/**
 * A condition as SQLite's SQL, with a `?` for each value.
 *
 * ```ts alone
 * import type { DatabaseSync } from "node:sqlite";
 * import type { Access, AnyPolicy } from "@postern/authz";
 * import { toSqlText } from "@postern/authz/sqlite";
 * declare const db: DatabaseSync, access: Access<AnyPolicy>;
 *
 * const { text, values } = toSqlText(await access.condition("product.view"));
 * db.prepare(`select * from products where ${text} order by id limit 50`).all(...values);
 * ```
 */
export function toSqlText(
  condition: Condition<never, never, never>,
  options: SqliteSqlOptions = {},
): SqlText<string | number> {
  checkKeys(options, [...SQL_OPTIONS, "types"], "make SQL");
  checkTypes(options);
  const known = knownTables(condition, options);
  const test = known
    ? translate(condition, SQLITE, known.table, known.tableOf)
    : untypedSqlite(condition, options, toTypes(options.types), storedIds);
  return toSqlTextOf(withinLimit(test), () => "?");
}
