/* What the store needs of a connection, whichever library made it. */
import { pastDeadline, storeError } from "../../storage/mod.ts";
import { createQueue } from "../../support/mod.ts";
import type { PgClient, PgliteClient, PostgresClient } from "./client.ts";

/** Rows as Postgres writes them, with the OID of each column's type. */
export interface RawResult {
  readonly rows: (string | null)[][];
  readonly types: number[];
}

export interface Driver {
  /** The library's own client or transaction. */
  readonly client: PostgresClient | PgClient | PgliteClient;
  /** Whether it is inside a transaction. */
  readonly joined: boolean;
  /** Whether the server is part of this process, so that ending a session would end the database. */
  readonly embedded?: boolean;
  /** Runs a statement whose parameters and results are text. Without parameters, it may be several. */
  execute(text: string, values?: readonly string[], prepare?: boolean): Promise<string[][]>;
  /** Runs a statement whose parameters the server infers the types of. */
  raw(text: string, values: readonly (string | null)[]): Promise<RawResult>;
  /** Runs `work` in a new transaction with this mode or, if `joined`, under a savepoint. */
  begin<T>(mode: string, work: (tx: Driver) => Promise<T>): Promise<T>;
}

const queues = new WeakMap<object, ReturnType<typeof createQueue>>();

/** Savepoints of one transaction must not overlap, whichever store makes them. */
export function inTurn<T>({ client }: Driver, task: () => Promise<T>): Promise<T> {
  if (!queues.has(client)) queues.set(client, createQueue());
  return queues.get(client)!(task);
}

/** Lends a transaction to `work`, and no longer: its connection goes on to serve someone else. */
export async function lend<T>(tx: Driver, work: (tx: Driver) => Promise<T>): Promise<T> {
  let open = true;
  const ended = () =>
    Promise.reject(storeError("The transaction has ended: await every call that is made in it"));
  try {
    return await work({
      ...tx,
      execute: (...call) => open ? tx.execute(...call) : ended(),
      raw: (...call) => open ? tx.raw(...call) : ended(),
      begin: (mode, inner) => open ? tx.begin(mode, inner) : ended(),
    });
  } finally {
    open = false;
  }
}

/** Runs `work` in a transaction of its own, or under a savepoint of the caller's. */
export function atomically<T>(db: Driver, work: (tx: Driver) => Promise<T>): Promise<T> {
  const run = () => db.begin("isolation level read committed", (tx) => lend(tx, work));
  return db.joined ? inTurn(db, run) : run();
}

/**
 * Like `atomically`, and commits nothing once `expired`. In a transaction of its own, the server
 * frees the locks by itself after `ms`, should this process hang or be cut off.
 */
export function writeInTime<T>(
  db: Driver,
  ms: number,
  expired: () => boolean,
  work: (tx: Driver) => Promise<T>,
): Promise<T> {
  return atomically(db, async (tx) => {
    if (!db.joined && !db.embedded) {
      await tx.execute(
        `set local lock_timeout = ${ms}; set local idle_in_transaction_session_timeout = ${ms}`,
      );
    }
    const result = await work(tx);
    if (expired()) throw pastDeadline();
    return result;
  });
}
