/*
 * Drizzle's own transactions cannot serve on a local SQLite connection: on better-sqlite3 they end
 * before an async function has, and through sqlite-proxy they take in other requests' statements.
 * So the SQLite store begins and ends the transaction, and this gives it Drizzle's face.
 */
import { SQLiteTransaction } from "drizzle-orm/sqlite-core";
import * as sqlite from "../sqlite/internal.ts";
import { type Inside, type Opened, type Session, sessionOn } from "./database.ts";

type Nothing = Record<string, never>;

class LocalTransaction extends SQLiteTransaction<"sync", unknown, Nothing, Nothing> {
  readonly $client: sqlite.SqliteTransaction;
  readonly #isAsync: boolean;
  #savepoints = 0;

  constructor(db: Inside, session: Session, connection: sqlite.SqliteTransaction) {
    const schema = db._.schema && db._;
    super(db.resultKind as "sync", db.dialect as never, session as never, schema as never);
    this.$client = connection;
    this.#isAsync = db.resultKind === "async";
  }

  /** A savepoint, which lasts as long as an async function does. */
  override transaction<T>(work: (tx: this) => T): T {
    const name = `drizzle_${++this.#savepoints}`;
    const keep = <R>(result: R) => (this.$client.exec(`release ${name}`), result);
    const undo = (error: unknown): never => {
      this.$client.exec(`rollback to ${name}; release ${name}`);
      throw error;
    };
    this.$client.exec(`savepoint ${name}`);
    let result: unknown;
    try {
      result = this.#isAsync ? (async () => await work(this))() : work(this);
    } catch (error) {
      undo(error);
    }
    return (result instanceof Promise ? result.then(keep, undo) : keep(result)) as T;
  }
}

/** Its statements fail once the transaction has ended, rather than run outside it. */
export function localTransaction(
  { db, driver }: Opened,
  connection: sqlite.SqliteTransaction,
): unknown {
  const { check } = sqlite.transactions.get(connection)!;
  const send = db.session.client as (...query: unknown[]) => unknown;
  const client = driver === "proxy"
    ? (...query: unknown[]) => (check(), send(...query))
    : connection;
  return new LocalTransaction(db, sessionOn(db.session, client), connection);
}
