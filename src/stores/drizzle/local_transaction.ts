/*
 * Drizzle's own transactions cannot serve on SQLite: on better-sqlite3 and in a Durable Object they
 * end before an async function has, through sqlite-proxy they take in other requests' statements, and
 * on libSQL they fail while another is open. So the SQLite store begins and ends the transaction,
 * and this gives it Drizzle's face.
 */
import { TransactionRollbackError } from "drizzle-orm";
import * as sqlite from "../sqlite/internal.ts";
import { invalid } from "../../support/mod.ts";
import { checkedProxy, type Inside, type Opened, sessionOn, transactionLike } from "./database.ts";

/** The `tx` of the SQLite store. Each driver's has one of these ways to make a savepoint. */
interface Connection extends sqlite.SqliteTransaction {
  executeMultiple?(sql: string): Promise<void>;
  transactionSync?<T>(work: () => T): T;
}

/** A savepoint, which lasts as long as an async function does. */
function syncSavepoint(connection: Connection, name: string, work: () => unknown): unknown {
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

async function libsqlSavepoint(connection: Connection, name: string, work: () => unknown) {
  await connection.executeMultiple!(`savepoint ${name}`);
  try {
    return await work();
  } catch (error) {
    await connection.executeMultiple!(`rollback to ${name}`);
    throw error;
  } finally {
    await connection.executeMultiple!(`release ${name}`);
  }
}

function durableSavepoint(connection: Connection, _: string, work: () => unknown): unknown {
  const refusal = () =>
    invalid("Cannot nest an async function in a Durable Object, whose savepoints cannot wait");
  if (work.constructor.name === "AsyncFunction") throw refusal();
  return connection.transactionSync!(() => {
    const result = work();
    if (result instanceof Promise) throw refusal();
    return result;
  });
}

/** Its statements fail once the transaction has ended, rather than run outside it. */
export function localTransaction({ db, driver }: Opened, connection: Connection): Inside {
  const client = driver === "proxy"
    ? checkedProxy(db.session.client, sqlite.transactions.get(connection)!.check)
    : connection;
  const tx = transactionLike(db, sessionOn(db.session, client));
  const savepoint = driver === "libsql"
    ? libsqlSavepoint
    : driver === "durable-object"
    ? durableSavepoint
    : syncSavepoint;
  let savepoints = 0;
  return Object.assign(tx, {
    $client: connection,
    rollback(): never {
      throw new TransactionRollbackError();
    },
    transaction: (work: (tx: unknown) => unknown) =>
      savepoint(
        connection,
        `drizzle_${++savepoints}`,
        db.resultKind === "async" ? async () => await work(tx) : work.bind(undefined, tx),
      ),
  });
}
