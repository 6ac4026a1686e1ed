import {
  cataloguedRows,
  namedTables,
  type SqlTable,
  toSqlTextOf,
  type TypedTable,
} from "../../sql/mod.ts";
import { type RowSource, toTimeout, withDeadline } from "../../storage/mod.ts";
import { checkKeys } from "../../support/mod.ts";
import { describe } from "./catalogue.ts";
import { type PgClient, type PgliteClient, type PostgresClient, toStoreError } from "./client.ts";
import { fromText } from "./column_text.ts";
import type { Driver } from "./driver.ts";
import { driverOf } from "./drivers.ts";
import { postgresReading } from "./reading.ts";
import { TRANSACTIONS } from "./transaction.ts";

/** Options of {@linkcode postgresRows}. */
export interface PostgresRowsOptions {
  /** How long a read may take before it fails. Default 10,000. */
  readonly timeoutMs?: number;
}

const unnamed = new WeakMap<object, number>();

/** Where a client says that it connects to. A transaction does not say. */
function addressOf(client: object): unknown {
  // Each PGlite is a database of its own.
  if ("exec" in client) {
    return unnamed.get(client) ?? unnamed.set(client, Math.random()).get(client);
  }
  const { host, port, database, user, connectionString, connection, options } =
    Reflect.get(client, "options") ?? client;
  // Hyperdrive gives a new password now and then.
  const url = connectionString?.replace(/(?<=\/\/[^:/]*):[^@]*@/, "@");
  return [host, port, database, user, url, connection?.search_path, options];
}

/** Other drivers than postgres.js 4 read these as local time, so the app's own rows would differ. */
function withoutLocalTimes(table: TypedTable): TypedTable {
  const advice = "the driver reads it as local time; make it a timestamptz, or run with TZ=UTC";
  const columns = [...table.columns].map(([field, column]) => {
    const isLocal = column.type === "date" || column.type === "timestamp";
    return [field, isLocal ? { ...column, kind: "other" as const, advice } : column] as const;
  });
  return { ...table, columns: new Map(columns) };
}

/**
 * The app's tables on Postgres, for `createAuthz`. Their columns come from the catalogue, on first
 * use and once for each process.
 *
 * ```ts alone
 * import postgres from "postgres";
 * import { postgresRows } from "@postern/authz/postgres";
 *
 * const rows = postgresRows(postgres(), {
 *   project: "projects",
 *   task: { name: "app.tasks", columns: { projectId: "project" } },
 * });
 * ```
 */
export function postgresRows(
  client: PostgresClient | PgClient | PgliteClient,
  tables: Readonly<Record<string, string | SqlTable>>,
  options: PostgresRowsOptions = {},
): RowSource {
  const own = driverOf(client);
  checkKeys(options, ["timeoutMs"], "read rows from Postgres");
  const timeout = toTimeout(options.timeoutMs);
  const call = <T>(work: (db: Driver) => Promise<T>) =>
    withDeadline(timeout, () => work(TRANSACTIONS.on(client) ?? own))
      .catch((error) => Promise.reject(toStoreError(error)));
  const readsUtc = "batch" in client ||
    [0, 6].every((month) => new Date(Date.UTC(2030, month)).getTimezoneOffset() === 0);
  const backend = cataloguedRows(namedTables(tables), {
    identity: [addressOf(client), readsUtc],
    describe: (tables) => call((db) => describe(db, tables.map(({ name }) => name))),
    amend: readsUtc ? undefined : withoutLocalTimes,
    async read(plan, tableOf) {
      const { statement, columns, split } = postgresReading(plan, tableOf);
      const { text, values } = toSqlTextOf<string>(statement, (index) => `$${index + 1}`);
      const { rows, types } = await call((db) => db.raw(text, values));
      const lists = columns.map(({ table, field }) => table.columns.get(field)!.isList);
      return split(
        rows.map((row) => row.map((text, at) => fromText(text, types[at]!, lists[at]!))),
      );
    },
  });
  return { "~rows": backend };
}
