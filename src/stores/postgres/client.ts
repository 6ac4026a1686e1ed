import { arrayLiteral } from "../../sql/mod.ts";
import { storeError } from "../../storage/mod.ts";
import { invalid, messageOf, PosternError, show, toText } from "../../support/mod.ts";

/**
 * A client or transaction of postgres.js 3 or 4.
 * @internal
 */
export interface PostgresClient {
  /** Makes a query. */
  (strings: TemplateStringsArray, ...values: never[]): unknown;
  /** Gives a parameter its type. */
  typed(value: string | null, oid: number): unknown;
}

/**
 * A `Pool` of pg, or a client of pg that is inside a transaction.
 * @internal
 */
export interface PgClient {
  /** Runs a statement. */
  query(config: never): unknown;
  /** Connects. */
  connect(): unknown;
}

/**
 * A PGlite database or transaction.
 * @internal
 */
export interface PgliteClient {
  /** Runs a statement. */
  query(text: string): unknown;
  /** Runs several. */
  exec(text: string): unknown;
}

const UNKNOWN = 705;

export function isPostgresJs(client: unknown): client is PostgresClient {
  return typeof client === "function" && "unsafe" in client && "typed" in client;
}

/** Two other clients are template tags with an `unsafe`, as postgres.js is. */
export function refuseLookalike(client: unknown): void {
  if (typeof client !== "function" || !("unsafe" in client)) return;
  if ("beginDistributed" in client) {
    throw invalid("Cannot use Bun.sql, which is not postgres.js: use the package postgres or pg");
  }
  if ("query" in client && "transaction" in client) {
    throw invalid(
      "Cannot use Neon's HTTP client, which keeps no transaction open: give a store the Pool of " +
        "@neondatabase/serverless, and for a list use toSqlText()",
    );
  }
}

export function checkClient(sql: PostgresClient): void {
  if (isPostgresJs(sql)) return;
  refuseLookalike(sql);
  throw invalid(
    `Expected a postgres.js client, got ${show(sql)}: ` +
      "for Drizzle use toDrizzle(), and for pg or any other client toSqlText()",
  );
}

/** Quotes an identifier. Postgres would silently cut a longer one. */
export function quote(name: string): string {
  if (!toText(name, "SQL name", 63)) throw invalid("Invalid SQL name: it is empty");
  return `"${name.replaceAll('"', '""')}"`;
}

export function snakeCase(name: string): string {
  return name.replace(/(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])/g, "_").toLowerCase();
}

/** Collects the parameters of one statement. */
export class Parameters {
  readonly values: string[] = [];

  add(value: string | readonly string[]): string {
    const text = typeof value === "string";
    return `$${this.values.push(text ? value : arrayLiteral(value))}${text ? "" : "::text[]"}`;
  }
}

/**
 * A parameter whose type the server infers, without the client asking it first. Outside a
 * transaction that question costs a round trip, and can hang behind a transaction pooler.
 */
export function inferred(sql: PostgresClient, value: string | null): never {
  return sql.typed(value, UNKNOWN) as never;
}

export function codeOf(error: unknown): string | undefined {
  return (error as { code?: string } | undefined)?.code;
}

export function toStoreError(error: unknown): PosternError {
  if (error instanceof PosternError) return error;
  return storeError(`Postgres failed: ${messageOf(error) || codeOf(error)}`, error);
}
