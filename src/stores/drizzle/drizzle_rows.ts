import { type Column, getTableColumns, type Table } from "drizzle-orm";
import { getTableConfig as pgConfigOf, type PgTable } from "drizzle-orm/pg-core";
import { getTableConfig as sqliteConfigOf, type SQLiteTable } from "drizzle-orm/sqlite-core";
import { tablesIn, type TypedTable } from "../../sql/mod.ts";
import type { OpenRows, RowBackend, RowSource } from "../../storage/mod.ts";
import {
  casingOf,
  type DrizzleDatabase,
  type DrizzleTables,
  type Inside,
  isOnPostgres,
  nameIn,
  primaryOf,
} from "./database.ts";
import { readThrough } from "./reading.ts";
import { checkTables, typedTable } from "./tables.ts";

/** The fields of each unique key, the primary one first. An index has copies of its columns. */
function keysOf(table: Table, isPostgres: boolean): Pick<TypedTable, "keys" | "hasPrimaryKey"> {
  const config = isPostgres ? pgConfigOf(table as PgTable) : sqliteConfigOf(table as SQLiteTable);
  const fields = Object.entries(getTableColumns(table));
  const keys: readonly (readonly object[])[] = [
    ...config.primaryKeys.map(({ columns }) => columns),
    ...fields.flatMap(([, column]) => column.primary ? [[column]] : []),
    ...fields.flatMap(([, column]) => column.isUnique ? [[column]] : []),
    ...config.uniqueConstraints.map(({ columns }) => columns),
    ...config.indexes.flatMap(({ config }) =>
      config.unique && !config.where ? [config.columns] : []
    ),
  ];
  const fieldOf = (part: object) =>
    fields.find(([, { name }]) => name === Reflect.get(part, "name"))?.[0] ?? "";
  return {
    keys: keys.map((key) => key.map(fieldOf)),
    hasPrimaryKey: config.primaryKeys.length > 0 || fields.some(([, { primary }]) => primary),
  };
}

/** By table and casing, since on Workers each request has a database of its own. */
const known = new WeakMap<Table, Map<unknown, TypedTable>>();
const columns = new WeakMap<TypedTable, Record<string, Column>>();

function tableIn(db: Inside, table: Table): TypedTable {
  const byCasing = known.get(table) ?? known.set(table, new Map()).get(table)!;
  if (!byCasing.has(casingOf(db))) {
    const typed = {
      ...typedTable(table, (column) => nameIn(db, column)),
      ...keysOf(table, isOnPostgres(db)),
    };
    columns.set(typed, getTableColumns(table));
    byCasing.set(casingOf(db), typed);
  }
  return byCasing.get(casingOf(db))!;
}

export function openTables(given: DrizzleDatabase, tables: DrizzleTables): OpenRows {
  const db = primaryOf(given);
  const isPostgres = isOnPostgres(db);
  checkTables(tables, isPostgres);
  const typed = new Map(Object.entries(tables).map(([name, table]) => [name, tableIn(db, table)]));
  const columnOf = (table: TypedTable, field: string) => columns.get(table)![field]!;
  return {
    known: () => typed,
    learn: () => Promise.resolve(typed),
    read: (plan) => readThrough(db, isPostgres, plan, tablesIn(typed), columnOf),
  };
}

/** What `drizzleRows` was given, by resource. */
export interface DrizzleRows {
  readonly db: Inside;
  readonly tables: ReadonlyMap<
    string,
    { readonly table: Table; readonly typed: TypedTable; readonly columns: Record<string, Column> }
  >;
}

const sources = new WeakMap<RowSource, () => DrizzleRows>();

export function drizzleRowsOf(source: RowSource): DrizzleRows | undefined {
  return sources.get(source)?.();
}

/**
 * The app's tables, for `createAuthz`. It reads the primary of `withReplicas`, never Drizzle's
 * cache, and inside `withTransaction` the transaction.
 *
 * ```ts alone
 * import { drizzleRows } from "@postern/authz/drizzle";
 * import { pgTable, serial } from "drizzle-orm/pg-core";
 * import type { PostgresJsDatabase } from "drizzle-orm/postgres-js";
 * declare const db: PostgresJsDatabase;
 *
 * const projects = pgTable("projects", { id: serial().primaryKey() });
 * const rows = drizzleRows(db, { project: projects });
 * ```
 */
export function drizzleRows(db: DrizzleDatabase, tables: DrizzleTables): RowSource {
  const opened = openTables(db, tables);
  const backend: RowBackend = { resources: Object.keys(tables), open: () => opened };
  const source = { "~rows": backend };
  sources.set(source, () => {
    const primary = primaryOf(db);
    const all = Object.entries(tables).map(([name, table]) => {
      const typed = tableIn(primary, table);
      return [name, { table, typed, columns: columns.get(typed)! }] as const;
    });
    return { db: primary, tables: new Map(all) };
  });
  return source;
}
