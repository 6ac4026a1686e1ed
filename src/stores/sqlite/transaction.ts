import {
  type AfterCommit,
  AmbientTransactions,
  backendOf,
  backOff,
  joinable,
  storeError,
} from "../../storage/mod.ts";
import { invalid, messageOf } from "../../support/mod.ts";
import { claimQuery } from "./attempt.ts";
import { TRANSACTIONS } from "./batch_driver.ts";
import { inBatcherTransaction } from "./batch_transaction.ts";
import { batcherOf } from "./batchers.ts";
import { Connection, isBusy, type OpenTransaction } from "./connection.ts";
import { type LocalClient, sqliteError } from "./driver.ts";
import { transactionContext, transactions } from "./local_driver.ts";
import type { Site } from "./site.ts";
import { type SqliteBackend, sqliteStore } from "./sqlite_store.ts";

/*
 * The app has one connection, so whatever runs while a transaction is open falls into it. Hence a
 * transaction lasts one turn of the event loop: it begins when no other code is under way, and ends
 * before any can start. The drivers are synchronous, so awaiting them never ends the turn.
 */

/** A statement of a {@linkcode SqliteTransaction}. */
export interface SqliteStatement {
  /** Runs it. */
  run(...values: unknown[]): { changes: number | bigint; lastInsertRowid: number | bigint };
  /** Its first row. */
  get(...values: unknown[]): unknown;
  /** Its rows. */
  all(...values: unknown[]): unknown[];
}

/** The store's connection, for as long as the transaction lasts. After that its methods throw. */
export interface SqliteTransaction {
  /** Prepares a statement. */
  prepare(sql: string): SqliteStatement;
  /** Runs SQL. */
  exec(sql: string): unknown;
}

type Task = () => Promise<void>;

interface Host {
  readonly process?: { nextTick(task: () => void): void };
}

/** So that the journal knows not to write past one. */
const LOCAL = /* @__PURE__ */ new AmbientTransactions<OpenTransaction>();

const WAITED = "The transaction was rolled back: it waited for something other than the " +
  "database, which would let other requests' statements into it. Do that before withTransaction";

/** The same object, whose methods call `check` first, as do those of the statements it prepares. */
function checked<T extends object>(target: T, check: () => void): T {
  const proxy: T = new Proxy(target, {
    get(_, name) {
      const member: unknown = Reflect.get(target, name);
      if (typeof member !== "function" || name === "constructor") return member;
      return (...args: unknown[]) => {
        check();
        const result = member.apply(target, args);
        return result === target ? proxy : name === "prepare" ? checked(result, check) : result;
      };
    },
  });
  return proxy;
}

/** Each task leaves a row, so that a savepoint which is rolled back takes its tasks with it. */
function hooksOn({ connection, check }: OpenTransaction): AfterCommit & { take(): Task[] } {
  const tasks: Task[] = [];
  const onTable = (text: string, ...values: number[]) => {
    connection.exec("create temp table if not exists postern_hooks (position integer)");
    return connection.run({ text, values });
  };
  return {
    push(task) {
      check();
      onTable("insert into temp.postern_hooks values (?1)", tasks.push(task) - 1);
    },
    take() {
      if (tasks.length === 0) return [];
      const kept = new Set(onTable("delete from temp.postern_hooks returning position || '' as v"));
      return tasks.filter((_, position) => kept.has(`${position}`));
    },
  };
}

/** An app that has no store has no claims either, and may still begin a transaction. */
function isClaimed(connection: Connection, prefix: string): boolean {
  try {
    return connection.run(claimQuery(prefix)).length > 0;
  } catch (error) {
    if (/no such table/.test(messageOf(error))) return false;
    throw error;
  }
}

/** Resolves in a turn of its own, with the write lock. */
async function beginAlone(connection: Connection, { driver, prefix }: Site): Promise<void> {
  const deadline = performance.now() + driver.timeout;
  for (let tries = 0;; tries++) {
    await backOff(Math.min(tries, 4));
    const late = performance.now() > deadline;
    try {
      if (late || !isClaimed(connection, prefix)) return connection.begin();
    } catch (error) {
      if (late || !isBusy(error)) throw error;
    }
  }
}

/** Readers in other processes can hold a commit up, and waiting on a timer would end the turn. */
function commitNow(connection: Connection, timeout: number): void {
  for (const deadline = performance.now() + timeout;;) {
    try {
      return void connection.exec("commit");
    } catch (error) {
      if (!isBusy(error) || performance.now() > deadline) throw sqliteError(error);
    }
  }
}

/**
 * Runs `work` in one transaction, with an authz that has joined it. Hooks such as `onChange` run once
 * it has committed. On `node:sqlite` and better-sqlite3, `work` may await Postern and the database;
 * if it waits for anything else, it is rolled back. On libSQL, `tx` is the client's `Transaction`.
 * In a Durable Object it has the storage's `sql` and `transactionSync`, and `work` must not wait for
 * a timer. On D1, use {@linkcode withBatch}.
 *
 * ```ts alone
 * import type { AnyPolicy, Authz } from "@postern/authz";
 * import { withTransaction } from "@postern/authz/sqlite";
 * declare const authz: Authz<AnyPolicy>;
 *
 * await withTransaction(authz, async (authz, tx) => {
 *   tx.prepare("delete from products where id = ?").run(7);
 *   await authz.forget("product", 7);
 * });
 * ```
 */
export async function withTransaction<
  A extends { readonly policy: unknown },
  T,
  Tx = SqliteTransaction,
>(
  authz: A,
  work: (authz: A, tx: Tx) => Promise<T>,
): Promise<T> {
  const { backend, join } = joinable(authz);
  const { sqlite } = backend as Partial<SqliteBackend> | undefined ?? {};
  const batcher = sqlite && batcherOf(sqlite.db, sqlite.site.driver.timeout);
  if (batcher && !batcher.transaction) {
    throw invalid(
      "D1 has no transactions that span calls: use withBatch(authz, statements, write), which " +
        "commits your statements together with one write of Postern's",
    );
  }
  const isInside = transactionContext().getStore()?.connection.open || TRANSACTIONS.on(sqlite?.db);
  if (!sqlite || backend?.joined || isInside) {
    throw invalid("withTransaction needs an authz on a sqliteStore that is in no transaction");
  }
  if (batcher?.transaction) {
    return await inBatcherTransaction(
      authz,
      sqlite,
      batcher.transaction,
      (inner, tx) => work(inner, tx as Tx),
    );
  }
  const { process } = globalThis as Host;
  if (!process?.nextTick) throw invalid("withTransaction needs process.nextTick");
  const { site, options } = sqlite;
  const db = sqlite.db as LocalClient;
  const connection = Connection.of(db);
  await beginAlone(connection, site).catch(site.fail);

  let release = () => {};
  let fault = "The transaction has ended: await everything that uses it";
  const open: OpenTransaction = {
    connection,
    ended: new Promise((resolve) => release = resolve),
    check() {
      if (connection.open !== open) throw storeError(fault);
      if (connection.inTransaction !== false) return;
      throw storeError("The transaction was ended from inside: throw to roll it back");
    },
  };
  connection.open = open;
  function end(rollBack: boolean): void {
    if (connection.open !== open) return;
    connection.open = undefined;
    release();
    if (rollBack) connection.undo("rollback");
  }
  // A tick runs when all promises that can settle in this turn have, and before the next turn.
  const waited = new Promise<never>((_, reject) =>
    process.nextTick(() => {
      if (connection.open !== open) return;
      reject(invalid(fault = WAITED));
      end(true);
    })
  );
  const hooks = hooksOn(open);
  let result: T, afterCommit: Task[];
  try {
    const tx = checked(db as SqliteTransaction, open.check);
    transactions.set(tx, open);
    const inner = join(backendOf(sqliteStore(tx, options)), hooks);
    result = await Promise.race([
      transactionContext().run(open, () => LOCAL.during(db, open, () => work(inner, tx as Tx))),
      waited,
    ]);
    open.check();
    afterCommit = hooks.take();
    commitNow(connection, site.driver.timeout);
    end(false);
  } finally {
    end(true);
  }
  for (const task of afterCommit) await task();
  return result;
}
