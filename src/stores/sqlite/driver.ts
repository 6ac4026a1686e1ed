import { storeError } from "../../storage/mod.ts";
import { invalid, messageOf, PosternError } from "../../support/mod.ts";
import type { Statement } from "./statement.ts";

/** A Cloudflare D1 binding. */
export interface D1Client {
  /** Prepares a statement. */
  prepare(sql: string): unknown;
  /** Runs statements as one transaction. */
  batch(statements: never[]): Promise<unknown>;
}

/** A `DatabaseSync` of `node:sqlite`, or a `Database` of better-sqlite3. */
export interface LocalClient {
  /** Prepares a statement. */
  prepare(sql: string): unknown;
  /** Runs SQL. */
  exec(sql: string): unknown;
}

/**
 * A client or transaction of `@libsql/client`.
 * @internal
 */
export interface LibsqlClient {
  /** Runs statements together. */
  batch(statements: never[]): Promise<unknown>;
  /** Runs SQL. */
  executeMultiple(sql: string): Promise<unknown>;
}

/**
 * The `ctx.storage` of a Durable Object.
 * @internal
 */
export interface DurableStorage {
  /** Its database. */
  readonly sql: { exec(sql: string): unknown };
  /** Runs a function as one transaction. */
  transactionSync<T>(work: () => T): T;
}

/** A D1 binding, a local connection, a libSQL client, or a Durable Object's `ctx.storage`. */
export type SqliteClient = D1Client | LocalClient | LibsqlClient | DurableStorage;

/** What D1 answers for one statement. The replies of other drivers are given the same form. */
export interface D1Reply {
  /** The rows that it returned. */
  readonly results: Record<string, unknown>[];
  /** What it changed. */
  readonly meta: { readonly changes: number; readonly last_row_id: number };
}

/** A client that takes its statements in batches: D1, libSQL or a Durable Object. */
export interface Batcher {
  readonly name: string;
  /** Whether the client is a transaction. */
  readonly joined: boolean;
  /** Runs all of Postern's statements and then the app's, or none of them. */
  send(own: readonly Statement[], writes: boolean, given: readonly object[]): Promise<D1Reply[]>;
  /** Runs `work` in a transaction that no other request's statement can enter. */
  transaction?<T>(work: (tx: SqliteClient) => Promise<T>): Promise<T>;
}

/** All that the store needs of a client. It opens no transaction that outlasts a call. */
export interface Driver {
  readonly timeout: number;
  /** Whether each call is a round trip, so that writes are worth overlapping. */
  readonly remote: boolean;
  /** Whether it is inside `withTransaction`. */
  readonly joined: boolean;
  /** The rows of each query, all from one moment. */
  read(statements: readonly Statement[]): Promise<string[][]>;
  /** The rows of a query that has any columns, as the driver reads their values. */
  select(statement: Statement): Promise<unknown[][]>;
  /** Runs all of the statements or none, and returns the rows of each. */
  write(statements: readonly Statement[]): Promise<string[][]>;
  /** Runs the tasks of one name one after another, as far as this process goes. */
  inTurn<T>(name: string, task: () => Promise<T>): Promise<T>;
}

export function outsideWrite(): PosternError {
  return invalid(
    "Cannot write from outside inside withTransaction: use the authz and the tx that it gives",
  );
}

export function sqliteError(error: unknown): PosternError {
  if (error instanceof PosternError) return error;
  return storeError(`SQLite failed: ${messageOf(error)}`, error);
}
