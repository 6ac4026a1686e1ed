import { storeError } from "../../storage/mod.ts";
import { messageOf, PosternError } from "../../support/mod.ts";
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

/** A D1 binding, or a connection of `node:sqlite` or better-sqlite3. */
export type SqliteClient = D1Client | LocalClient;

/** All that the store needs of a client. No transaction stays open from one call to the next. */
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

export function isD1(db: SqliteClient): db is D1Client {
  return "batch" in db && typeof db.batch === "function";
}

export function sqliteError(error: unknown): PosternError {
  if (error instanceof PosternError) return error;
  return storeError(`SQLite failed: ${messageOf(error)}`, error);
}
