/*
 * Drizzle's own transactions cannot serve on a local SQLite connection: on better-sqlite3 they end
 * before an async function has, and through sqlite-proxy they take in other requests' statements.
 * So the SQLite store begins and ends the transaction, and this gives it Drizzle's face.
 */
import { TransactionRollbackError } from "drizzle-orm";
import * as sqlite from "../sqlite/internal.ts";
import { checkedProxy, type Opened, sessionOn, transactionLike } from "./database.ts";

/** Runs `work` under a savepoint, which lasts as long as an async function does. */
function underSavepoint(connection: sqlite.SqliteTransaction, name: string, work: () => unknown) {
  const keep = (result: unknown) => (connection.exec(`release ${name}`), result);
  const undo = (error: unknown): never => {
    connection.exec(`rollback to ${name}; release ${name}`);
    throw error;
  };
  connection.exec(`savepoint ${name}`);
  let result: unknown;
  try {
    result = work();
  } catch (error) {
    undo(error);
  }
  return result instanceof Promise ? result.then(keep, undo) : keep(result);
}

/** Its statements fail once the transaction has ended, rather than run outside it. */
export function localTransaction(
  { db, driver }: Opened,
  connection: sqlite.SqliteTransaction,
): unknown {
  const { check } = sqlite.transactions.get(connection)!;
  const client = driver === "proxy" ? checkedProxy(db.session.client, check) : connection;
  const tx = transactionLike(db, sessionOn(db.session, client));
  let savepoints = 0;
  return Object.assign(tx, {
    $client: connection,
    rollback(): never {
      throw new TransactionRollbackError();
    },
    transaction: (work: (tx: unknown) => unknown) =>
      underSavepoint(
        connection,
        `drizzle_${++savepoints}`,
        db.resultKind === "async" ? async () => await work(tx) : () => work(tx),
      ),
  });
}
