/* Turso's @libsql/client. Each batch and each transaction has a connection to itself. */
import { backOff } from "../../storage/mod.ts";
import { createQueue } from "../../support/mod.ts";
import { isBusy } from "./connection.ts";
import type { Batcher, LibsqlClient } from "./driver.ts";

interface ResultSet {
  readonly rows: Record<string, unknown>[];
  readonly rowsAffected: number;
  readonly lastInsertRowid?: bigint;
}

interface Client extends LibsqlClient {
  readonly protocol?: string;
  batch(statements: unknown[], mode?: "write" | "deferred"): Promise<ResultSet[]>;
  transaction(mode: "write"): Promise<Transaction>;
}

interface Transaction extends Omit<Client, "transaction"> {
  commit(): Promise<void>;
  close(): void;
}

/** Tries again while another transaction has the file, or all of the client's connections. */
async function whenFree<T>(timeout: number, task: () => Promise<T>): Promise<T> {
  for (let tries = 1, deadline = performance.now() + timeout;; tries++) {
    try {
      return await task();
    } catch (error) {
      const isHeld = isBusy(error) || Reflect.get(Object(error), "code") === "TRANSACTION_ACTIVE";
      if (!isHeld) throw error;
      await backOff(Math.min(tries, 5));
      if (performance.now() > deadline) throw error;
    }
  }
}

const queues = new WeakMap<LibsqlClient, ReturnType<typeof createQueue>>();

function inTurn<T>(db: LibsqlClient, task: () => Promise<T>): Promise<T> {
  return (queues.get(db) ?? queues.set(db, createQueue()).get(db)!)(task);
}

/**
 * Runs a task that takes the write lock. On a file, a connection whose prepared `begin` has met the
 * lock can commit nothing afterwards, so this looks first with one that is not prepared.
 */
function locking<T>(db: Client, timeout: number, task: () => Promise<T>): Promise<T> {
  const lookFirst = () => db.executeMultiple("begin immediate; rollback").then(task);
  return whenFree(timeout, db.protocol === "file" ? () => inTurn(db, lookFirst) : task);
}

/** A transaction's own `batch` keeps what came before a statement that failed. */
function underSavepoint(tx: Transaction, statements: unknown[]): Promise<ResultSet[]> {
  return inTurn(tx, async () => {
    try {
      return (await tx.batch(["savepoint postern", ...statements, "release postern"])).slice(1, -1);
    } catch (error) {
      await tx.executeMultiple("rollback to postern; release postern").catch(() => tx.close());
      throw error;
    }
  });
}

export function libsqlBatcher(client: LibsqlClient, timeout: number): Batcher {
  const db = client as Client | Transaction;
  return {
    name: "libSQL",
    joined: "commit" in db,
    async send(own, writes, given) {
      const all = [...own.map(({ text, values }) => ({ sql: text, args: values })), ...given];
      // Not "read", which a replica may answer.
      const replies = "commit" in db
        ? await underSavepoint(db, all)
        : writes
        ? await locking(db, timeout, () => db.batch(all, "write"))
        : await whenFree(timeout, () => db.batch(all, "deferred"));
      // Drizzle reads the reply as the client made it.
      return replies.map((reply) =>
        Object.assign(reply, {
          results: reply.rows,
          meta: { changes: reply.rowsAffected, last_row_id: Number(reply.lastInsertRowid ?? 0) },
        })
      );
    },
    async transaction(work) {
      const tx = await locking(db as Client, timeout, () => (db as Client).transaction("write"));
      try {
        const result = await work(tx);
        await tx.commit();
        return result;
      } finally {
        tx.close();
      }
    },
  };
}
