/*
 * Finds the driver under a Drizzle database. What Drizzle keeps to itself is named only here, and so
 * is each difference between its versions 0.44, 0.45 and 1.0.
 */
import { type Column, fillPlaceholders, type SQL, sql, type Table } from "drizzle-orm";
import { type AfterCommit, AmbientTransactions } from "../../storage/mod.ts";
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
    /** Before 1.0, in which a table has its own casing. */
    readonly casing?: { readonly convert: unknown };
    /** Since 1.0. */
    readonly codecs?: { apply(column: Column, step: "normalize", value: unknown): unknown };
    sqlToQuery(query: SQL, source?: "indexes"): Query;
  };
  readonly resultKind?: "sync" | "async";
  readonly _: { readonly schema?: object; readonly relations?: object };
  readonly forbidJsonb?: boolean;
  readonly $client?: unknown;
  readonly $primary?: Inside;
  readonly rollback?: unknown;
  transaction<T>(work: (tx: Inside) => Promise<T>): Promise<T>;
}

const DRIVERS = {
  PostgresJsSession: "postgres.js",
  NodePgSession: "pg",
  NeonSession: "pg",
  PgliteSession: "pglite",
  SQLiteD1Session: "d1",
  LibSQLSession: "libsql",
  SQLiteDOSession: "durable-object",
  BetterSQLiteSession: "better-sqlite3",
  NodeSQLiteSession: "node:sqlite",
  SQLiteRemoteSession: "proxy",
} as const;

export interface Opened {
  readonly db: Inside;
  readonly driver: (typeof DRIVERS)[keyof typeof DRIVERS];
  readonly isPostgres: boolean;
  /** The driver's own client, or transaction. */
  readonly client: unknown;
}

const ENTITY = /* @__PURE__ */ Symbol.for("drizzle:entityKind");

/** The name of a value's class in Drizzle, which neither a minifier nor a second copy changes. */
export function entityOf(value: unknown): string | undefined {
  const type = (value as { constructor?: Record<symbol, string> } | null | undefined)?.constructor;
  return type?.[ENTITY];
}

function unknownVersion(): Error {
  return invalid("Cannot use this version of drizzle-orm: install 0.44, 0.45 or 1.0");
}

/** A replica may not have seen a revocation or a move yet, so this is the primary. */
export function primaryOf(given: unknown): Inside {
  const db = (given as Inside | undefined)?.$primary ?? given as Inside | undefined;
  if (!db || !entityOf(db.session)) {
    throw invalid(`Expected a Drizzle database, from drizzle(…), got ${show(given)}`);
  }
  if (!/^(Pg|SQLite\w*)Dialect$/.test(`${entityOf(db.dialect)}`)) {
    throw invalid(`Cannot use Drizzle's ${entityOf(db.session)}: it is not Postgres or SQLite`);
  }
  if (!db.dialect.casing && !db.dialect.codecs?.apply) throw unknownVersion();
  return db;
}

export function openDatabase(given: unknown): Opened {
  const db = primaryOf(given);
  // 1.0 gives the session of node:sqlite the name of sql.js's, whose client alone has `export`.
  const kind = entityOf(db.session) === "SQLJsSession" && !("export" in Object(db.session.client))
    ? "NodeSQLiteSession"
    : entityOf(db.session)!;
  if (!Object.hasOwn(DRIVERS, kind)) {
    const advice = kind === "NeonHttpSession"
      ? "it keeps no transaction open; use drizzle-orm/neon-serverless with a Pool"
      : "the driver must be postgres-js, node-postgres, neon-serverless, pglite, d1, libsql, " +
        "durable-sqlite, better-sqlite3 or one for node:sqlite";
    throw invalid(`Cannot keep a store through Drizzle's ${kind}: ${advice}`);
  }
  const driver = DRIVERS[kind as keyof typeof DRIVERS];
  const client = driver === "proxy" ? db.$client : db.session.client;
  return { db, driver, client, isPostgres: isOnPostgres(db) };
}

/** The same session, with its logger and cache, on another client. */
export function sessionOn<S extends Session>(session: S, client: unknown): S {
  return Object.create(session, { client: { value: client } });
}

/**
 * A SQLite database like `db` on another session, which Drizzle's `is` takes for a transaction.
 * Drizzle's own class for that cannot be imported, since 1.0 renamed it.
 */
export function transactionLike(db: Inside, session: Session): Inside {
  let base = db.constructor;
  while (base && Reflect.get(base, ENTITY) !== "BaseSQLiteDatabase") {
    base = Object.getPrototypeOf(base);
  }
  if (!base) throw unknownVersion();
  const { schema, relations } = db._;
  const type = Object.assign(class extends (base as new (...parts: unknown[]) => object) {}, {
    [ENTITY]: relations ? "SQLiteAsyncTransaction" : "SQLiteTransaction",
  });
  const tables = relations ?? (schema && db._);
  return new type(db.resultKind, db.dialect, session, tables, db.forbidJsonb) as Inside;
}

/** The client of sqlite-proxy, which calls `check` first. It is a function, or since 1.0 several. */
export function checkedProxy(client: unknown, check: () => void): unknown {
  if (typeof client === "function") return (...query: unknown[]) => (check(), client(...query));
  return new Proxy(client as Record<string, () => unknown>, {
    get: (own, name: string) => own[name] && checkedProxy(own[name].bind(own), check),
  });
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

/** A value from the driver, other than null, as a select of that column would give it. */
export function decode({ dialect: { codecs } }: Inside, column: Column, value: unknown): unknown {
  return column.mapFromDriverValue(codecs ? codecs.apply(column, "normalize", value) : value);
}

/** What a column holds, or each element of it if it is an array. */
export interface Element {
  readonly column: Column;
  readonly dimensions: number;
  /** Such as "string", "bigint" or "custom". */
  readonly dataType: string;
  /** Whether it is a custom type that changes what the driver reads. */
  readonly isMapped: boolean;
}

export function elementOf(
  column: Column & { baseColumn?: Column; dimensions?: number; mapFrom?: unknown; codec?: string },
): Element {
  if (column.baseColumn) {
    const element = elementOf(column.baseColumn);
    return { ...element, dimensions: element.dimensions + 1 };
  }
  const dataType = column.dataType.split(" ")[0]!;
  const isPlain = "mapFrom" in column
    ? !column.mapFrom
    : "isNoop" in column.mapFromDriverValue && (column.codec ?? "text") === "text";
  const isMapped = dataType === "custom" && !isPlain;
  return { column, dimensions: column.dimensions ?? 0, dataType, isMapped };
}

/** A table's schema, if it has one, and its own name, even if it was given under an alias. */
export function pathOf(table: Table): string[] {
  return ["drizzle:Schema", "drizzle:OriginalName"]
    .flatMap((key): string[] => Reflect.get(table, Symbol.for(key)) ?? []);
}

/** What is known of one of those. */
export interface Joined {
  /** The authz that has joined it. */
  readonly authz: unknown;
  /** For one of a checked database: its own tasks, and how `withTransaction` runs inside it. */
  readonly afterCommit?: AfterCommit;
  /** Whether its work is known to throw if any statement failed. */
  readonly hidesNoFailure?: boolean;
  nest?<A, T>(authz: A, work: (authz: A, tx: never) => Promise<T>): Promise<T>;
}

export const JOINED: WeakMap<Inside, Joined> = /* @__PURE__ */ new WeakMap();

/** A statement as Drizzle hands it to its driver. */
export interface Query {
  readonly sql: string;
  readonly params: readonly unknown[];
}

export function queryOf({ dialect }: Inside, query: SQL): Query {
  return dialect.sqlToQuery(query);
}

/**
 * Gives the statement to run in place of another, and the database to run it on. If that fails, it
 * is asked once more with the `failure`, which it throws unless it has a second way.
 */
export type Gate = (query: Query, failure?: unknown) => Promise<readonly [Inside, Query]>;

type Prepared = Record<string, (...call: unknown[]) => unknown>;

const RESOLVE = /* @__PURE__ */ Symbol("resolve");

/** SQLite's drivers take an object or an array for several parameters or none, which shifts the rest. */
function checkBindable(value: unknown, at: number): void {
  const isBytes = ArrayBuffer.isView(value) || value instanceof ArrayBuffer;
  // `node:sqlite` takes even a date for named parameters, if it comes first.
  if (typeof value !== "object" || !value || isBytes || (value instanceof Date && at > 0)) return;
  throw invalid(`Cannot give SQLite ${show(value)} as a value: expected text, a number or bytes`);
}

/** What `prepareQuery` returns, but prepared only when it runs, since the gate takes a moment. */
function deferred(query: Query, rest: readonly unknown[], gate: Gate): object {
  const lazy = {
    /** Drizzle before 1.0 sets it afterwards. */
    joinsNotNullableMap: undefined,
    getQuery: () => query,
    setToken: () => lazy,
    async [RESOLVE](values?: Record<string, unknown>, failure?: unknown): Promise<Prepared> {
      const [db, passed] = await gate(query, failure);
      const given = [...rest];
      // One name cannot stand for every user's text.
      if (isOnPostgres(db) && given[1]) given[1] = db.dialect.codecs ? false : undefined;
      // The cache would outlast a revocation, and under a tag serve one user another's rows.
      const isRead = !/^(insert|update|delete) /.test(passed.sql);
      const session = isRead
        ? Object.create(db.session, { cache: { value: undefined } })
        : db.session;
      const { joinsNotNullableMap } = lazy;
      if (!isOnPostgres(db)) {
        fillPlaceholders([...passed.params], values ?? {}).forEach(checkBindable);
      }
      return Object.assign(
        session.prepareQuery(passed, ...given),
        joinsNotNullableMap && { joinsNotNullableMap },
      );
    },
  };
  const run = (name: string) => async (values?: Record<string, unknown>) => {
    const prepared = await lazy[RESOLVE](values);
    try {
      return await prepared[name]!(values);
    } catch (failure) {
      return await (await lazy[RESOLVE](values, failure))[name]!(values);
    }
  };
  const runs = ["execute", "all", "get", "run", "values"].map((name) => [name, run(name)]);
  return Object.assign(lazy, Object.fromEntries(runs));
}

/**
 * The same database, whose every statement passes the gate. It cannot reach its client, so a way to
 * run SQL that a later Drizzle adds fails rather than go round.
 */
export function gated<Db>(db: Inside, gate: Gate): Db {
  if (!("prepareQuery" in db.session)) throw unknownVersion();
  const session = Object.create(db.session, {
    client: {
      get() {
        throw invalid("Cannot check a statement that Drizzle sends past its session");
      },
    },
    prepareQuery: {
      value(query: Query, ...rest: unknown[]) {
        if (typeof query?.sql !== "string" || !Array.isArray(query.params)) throw unknownVersion();
        return deferred(query, rest, gate);
      },
    },
  });
  const onSession = (object: object) => {
    if (!Object.hasOwn(object, "session")) throw unknownVersion();
    return Object.create(object, { session: { value: session } });
  };
  const get = () =>
    Object.fromEntries(
      Object.entries<object>(Reflect.get(db, "query")).map(([name, one]) => [name, onSession(one)]),
    );
  return Object.create(onSession(db), { query: { get } });
}

/** Runs queries of gated databases as one batch. */
export async function runBatch(
  { session }: Inside,
  queries: readonly unknown[],
): Promise<unknown[]> {
  const prepared = await Promise.all(queries.map((query) => {
    const resolve = Object(query)._prepare?.()[RESOLVE];
    if (resolve) return resolve();
    throw invalid("Cannot check that part of a batch: make each with the handle's builders");
  }));
  return await Reflect.get(session, "batch").call(
    session,
    prepared.map((one) => ({ _prepare: () => one })),
  );
}
