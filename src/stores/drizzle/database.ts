/* Finds the driver under a Drizzle database. What Drizzle keeps to itself is named only here. */
import { type Column, type SQL, sql, type Table } from "drizzle-orm";
import { AmbientTransactions } from "../../storage/mod.ts";
import { invalid, show } from "../../support/mod.ts";

/** A Drizzle database or transaction. */
export interface DrizzleDatabase {
  /** Starts a query. */
  select(): unknown;
  /** Runs a transaction. */
  transaction(work: never): unknown;
}

/**
 * A table of Drizzle's.
 * @internal
 */
export type DrizzleTable = Table;

/** Drizzle's tables, by the name of their resource. */
export type DrizzleTables = Readonly<Record<string, DrizzleTable>>;

/** The `tx` of a Drizzle database's transactions. */
export type TransactionOf<D> = D extends { transaction(work: (tx: infer Tx) => never): unknown }
  ? Tx
  : never;

export interface Session {
  readonly client: unknown;
}

export interface Inside {
  readonly session: Session;
  readonly dialect: {
    readonly casing?: { readonly convert: unknown };
    sqlToQuery(query: SQL, source: "indexes"): { readonly sql: string };
  };
  readonly resultKind?: "sync" | "async";
  readonly _: { readonly schema?: object };
  readonly $client?: unknown;
  readonly $primary?: Inside;
  readonly rollback?: unknown;
  transaction<T>(work: (tx: Inside) => Promise<T>): Promise<T>;
}

const DRIVERS = {
  PostgresJsSession: "postgres.js",
  NodePgSession: "pg",
  SQLiteD1Session: "d1",
  BetterSQLiteSession: "better-sqlite3",
  SQLiteRemoteSession: "proxy",
} as const;

export interface Opened {
  readonly db: Inside;
  readonly driver: (typeof DRIVERS)[keyof typeof DRIVERS];
  readonly isPostgres: boolean;
  /** The driver's own client, or transaction. */
  readonly client: unknown;
}

/** The name of a value's class in Drizzle, which neither a minifier nor a second copy changes. */
export function entityOf(value: unknown): string | undefined {
  const type = (value as { constructor?: Record<symbol, string> } | null | undefined)?.constructor;
  return type?.[Symbol.for("drizzle:entityKind")];
}

/** A replica may not have seen a revocation or a move yet, so this is the primary. */
export function primaryOf(given: unknown): Inside {
  const db = (given as Inside | undefined)?.$primary ?? given as Inside | undefined;
  if (db && entityOf(db.session)) return db;
  throw invalid(`Expected a Drizzle database, from drizzle(…), got ${show(given)}`);
}

export function openDatabase(given: unknown): Opened {
  const db = primaryOf(given);
  const kind = entityOf(db.session)!;
  if (!Object.hasOwn(DRIVERS, kind)) {
    throw invalid(
      `Cannot keep a store through Drizzle's ${kind}: the driver must be postgres.js, ` +
        "node-postgres, D1, better-sqlite3, or node:sqlite behind sqlite-proxy",
    );
  }
  const driver = DRIVERS[kind as keyof typeof DRIVERS];
  const client = driver === "proxy" ? db.$client : db.session.client;
  return { db, driver, client, isPostgres: driver === "postgres.js" || driver === "pg" };
}

/** The same session, with its logger and cache, on another client. */
export function sessionOn<S extends Session>(session: S, client: unknown): S {
  return Object.create(session, { client: { value: client } });
}

/** By the client that began them, so that reads on that client go through them. */
export const TRANSACTIONS: AmbientTransactions<Inside> = /* @__PURE__ */ new AmbientTransactions();

export function isOnPostgres({ dialect }: Inside): boolean {
  return entityOf(dialect) === "PgDialect";
}

/** The same for all databases that give columns the same names. */
export function casingOf({ dialect }: Inside): unknown {
  return dialect.casing?.convert;
}

/** A column's name in the database. */
export function nameIn({ dialect }: Inside, column: Column): string {
  return dialect.sqlToQuery(sql`${column}`, "indexes").sql.slice(1, -1).replaceAll('""', '"');
}

/** A table's schema, if it has one, and its own name, even if it was given under an alias. */
export function pathOf(table: Table): string[] {
  return ["drizzle:Schema", "drizzle:OriginalName"]
    .flatMap((key): string[] => Reflect.get(table, Symbol.for(key)) ?? []);
}
