import { cataloguedRows, namedTables, type TypedColumn, type TypedTable } from "../../sql/mod.ts";
import type { RowSource } from "../../storage/mod.ts";
import { columnOf } from "../../policy/mod.ts";
import { checkKeys } from "../../support/mod.ts";
import { batcherOf } from "./batchers.ts";
import { describe } from "./catalogue.ts";
import { isoDate, retyped, toTypes } from "./column_types.ts";
import { type SqliteClient, sqliteError } from "./driver.ts";
import { openDriver } from "./open_driver.ts";
import { sqliteReading } from "./reading.ts";
import { toStatement } from "./statement.ts";
import type { SqliteParentTable } from "./to_sql.ts";

/** Options of {@linkcode sqliteRows}. */
export interface SqliteRowsOptions {
  /** How long a read may take before it fails. Default 10,000. */
  readonly timeoutMs?: number;
}

/** What does not fit its type stays as it is, and a check finds it unknown. */
function decoded(value: unknown, { kind, type }: TypedColumn): unknown {
  if (kind === "boolean") return value == 0 || value == 1 ? Number(value) === 1 : value;
  if (kind === "json") return typeof value === "string" ? JSON.parse(value) : value;
  if (kind !== "time" || (typeof value === "string") !== (type === "iso")) return value;
  return type === "iso"
    ? isoDate(`${value}`)
    : new Date(Number(value) * (type === "seconds" ? 1000 : 1));
}

function withTypes(table: TypedTable, { types }: SqliteParentTable): TypedTable {
  const columns = new Map(table.columns);
  for (const [field, type] of toTypes(types)) {
    columns.set(field, retyped(columnOf(table, field), type));
  }
  for (const [field, column] of columns) {
    if ((column.default ?? null) === null) continue;
    columns.set(field, { ...column, default: decoded(column.default, column) });
  }
  return { ...table, columns };
}

const unnamed = new WeakMap<object, string>();

/**
 * A connection's file. A database in memory is known only to its own connection. Clients that may
 * last one request, or come by the thousand, do not say where they lead and are taken to be alike.
 */
function placeOf(
  db: SqliteClient & { name?: string; protocol?: string; location?(): string | null },
): string {
  const batcher = batcherOf(db, 0);
  if (batcher && db.protocol !== "file") return batcher.name;
  const file = db.name ?? db.location?.();
  if (file && file !== ":memory:") return file;
  return unnamed.get(db) ?? unnamed.set(db, `${Math.random()}`).get(db)!;
}

/**
 * The app's tables in SQLite or D1, for `createAuthz`. Their columns come from the catalogue, on
 * first use and once for each process. `types` says what SQLite cannot: which hold booleans, dates
 * or JSON.
 *
 * ```ts
 * import { DatabaseSync } from "node:sqlite";
 * import { sqliteRows } from "@postern/authz/sqlite";
 *
 * const rows = sqliteRows(new DatabaseSync(":memory:"), {
 *   project: { name: "projects", types: { private: "boolean" } },
 *   task: "tasks",
 * });
 * ```
 */
export function sqliteRows(
  db: SqliteClient,
  tables: Readonly<Record<string, string | SqliteParentTable>>,
  options: SqliteRowsOptions = {},
): RowSource {
  checkKeys(options, ["timeoutMs"], "read rows from SQLite");
  const driver = openDriver(db, options.timeoutMs);
  const given = namedTables(tables, ["types"]);
  for (const { types } of given.values()) toTypes(types);
  const fail = (error: unknown) => Promise.reject(sqliteError(error));
  const backend = cataloguedRows(given, {
    identity: placeOf(db),
    describe: (tables) => describe(driver, tables.map(({ name }) => name)).catch(fail),
    amend: withTypes,
    read(plan, tableOf) {
      const { statement, split } = sqliteReading(plan, tableOf);
      return driver.select(toStatement(statement)).then((rows) =>
        split(rows, (value, table, field) => decoded(value, table.columns.get(field)!))
      ).catch(fail);
    },
  });
  return { "~rows": backend };
}
