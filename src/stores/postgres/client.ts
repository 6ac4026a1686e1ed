import type { ISql, Sql, TransactionSql } from "postgres";
import { pastDeadline, storeError } from "../../storage/mod.ts";
import { createQueue, invalid, PosternError, show, toText } from "../../support/mod.ts";

/**
 * A postgres.js client or transaction.
 * @internal
 */
export type PostgresClient = ISql;

const TEXT = 25;
const UNKNOWN = 705;

export function checkClient(sql: PostgresClient): void {
  if (typeof sql?.unsafe !== "function") {
    throw invalid(`Expected a postgres.js client, got ${show(sql)}`);
  }
}

/** Quotes an identifier. Postgres would silently cut a longer one. */
export function quote(name: string): string {
  if (!toText(name, "SQL name", 63)) throw invalid("Invalid SQL name: it is empty");
  return `"${name.replaceAll('"', '""')}"`;
}

export function snakeCase(name: string): string {
  return name.replace(/(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])/g, "_").toLowerCase();
}

export function arrayLiteral(values: readonly string[]): string {
  return `{${values.map((value) => `"${value.replace(/["\\]/g, "\\$&")}"`)}}`;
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
 * Runs a statement and returns its rows as arrays, which no `transform` of the client renames.
 * Parameters go typed as text: the client then need not ask the server about them first, which
 * saves a round trip.
 */
export async function execute(
  sql: PostgresClient,
  text: string,
  values: readonly string[] = [],
  prepare = false,
): Promise<string[][]> {
  const typed = values.map((value) => sql.typed(value, TEXT));
  return await sql.unsafe(text, typed as never[], { prepare }).values();
}

/**
 * A parameter whose type the server infers, without the client asking it first. Outside a
 * transaction that question costs a round trip, and can hang behind a transaction pooler.
 */
export function inferred(sql: PostgresClient, value: string): never {
  return sql.typed(value, UNKNOWN) as never;
}

export function inTransaction(sql: PostgresClient): boolean {
  return "savepoint" in sql;
}

/** Savepoints of one transaction must not overlap, whichever store makes them. */
const queues = new WeakMap<PostgresClient, ReturnType<typeof createQueue>>();

function inTurn<T>(sql: PostgresClient, task: () => Promise<T>): Promise<T> {
  if (!queues.has(sql)) queues.set(sql, createQueue());
  return queues.get(sql)!(task);
}

/** Runs `work` in a transaction of its own, or under a savepoint of the caller's. */
export async function atomically<T>(
  sql: PostgresClient,
  work: (tx: PostgresClient) => Promise<T>,
): Promise<T> {
  // Wrapped, because the client awaits the elements of an array that it is handed.
  const wrapped = async (tx: PostgresClient) => ({ result: await work(tx) });
  const { result } = inTransaction(sql)
    ? await inTurn(sql, () => (sql as TransactionSql).savepoint(wrapped))
    : await (sql as Sql).begin("isolation level read committed", wrapped);
  return result;
}

/**
 * Like `atomically`, and commits nothing once `expired`. In a transaction of its own, the server
 * frees the locks by itself after `ms`, should this process hang or be cut off.
 */
export function writeInTime<T>(
  sql: PostgresClient,
  ms: number,
  expired: () => boolean,
  work: (tx: PostgresClient) => Promise<T>,
): Promise<T> {
  return atomically(sql, async (tx) => {
    if (!inTransaction(sql)) {
      await execute(
        tx,
        `set local lock_timeout = ${ms}; set local idle_in_transaction_session_timeout = ${ms}`,
      );
    }
    const result = await work(tx);
    if (expired()) throw pastDeadline();
    return result;
  });
}

export function codeOf(error: unknown): string | undefined {
  return (error as { code?: string } | undefined)?.code;
}

export function toStoreError(error: unknown): PosternError {
  if (error instanceof PosternError) return error;
  return storeError(`Postgres failed: ${(error as Error)?.message || codeOf(error)}`, error);
}
