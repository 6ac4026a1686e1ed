import { AmbientTransactions, backendOf, joinable } from "../../storage/mod.ts";
import { invalid } from "../../support/mod.ts";
import type { PgClient, PgliteClient, PostgresClient } from "./client.ts";
import { type Driver, lend } from "./driver.ts";
import { driverOf } from "./drivers.ts";
import { type PostgresBackend, storeOn } from "./postgres_store.ts";
import { CommitTasks } from "./commit_tasks.ts";

/**
 * A postgres.js transaction.
 * @internal
 * @ts-ignore An app that uses pg has no postgres.js. */
export type Transaction = import("postgres").TransactionSql;

/** What came of work in a transaction that has yet to commit. */
export interface Joined<T> {
  readonly result: T;
  /** Runs the hooks. To be called once the transaction has committed. */
  committed(): Promise<void>;
}

/** By the client that began them, so that `rows` on that client reads through them. */
export const TRANSACTIONS: AmbientTransactions<Driver> = /* @__PURE__ */ new AmbientTransactions();

function outerOf(authz: unknown): PostgresBackend {
  const backend = joinable(authz).backend as PostgresBackend | undefined;
  if (backend?.db?.execute && !backend.joined) return backend;
  throw invalid("withTransaction needs an authz on a postgresStore that is in no transaction");
}

/** Runs `work` with an authz that has joined an open transaction, whoever began it. */
export function joinTransaction<A, T>(
  authz: A,
  connection: PostgresClient | PgClient | PgliteClient,
  work: (authz: A) => Promise<T>,
): Promise<Joined<T>> {
  const { db, options } = outerOf(authz);
  // After `rollback()` postgres.js 4 takes no more statements, and returns as it does after a commit.
  const abortable = connection as { rollback?: () => unknown };
  const { rollback } = abortable;
  let rolledBack = false;
  if (rollback) abortable.rollback = () => (rolledBack = true, rollback());
  return lend(driverOf(connection), async (tx) => {
    const waiting = new CommitTasks(tx);
    const inner = joinable(authz).join(backendOf(storeOn(tx, options)), waiting);
    const result = await TRANSACTIONS.during(db.client, tx, () => work(inner));
    const tasks = rolledBack ? [] : await waiting.list();
    return {
      result,
      async committed() {
        for (const task of tasks) await task();
      },
    };
  });
}

/**
 * Runs `work` in one transaction of the store's client, with an authz that has joined it. Hooks
 * such as `onChange` run once it has committed, and not for a write that was rolled back, if only
 * to a savepoint. `tx` is the driver's own; with pg, declare it as `tx: PoolClient`.
 *
 * ```ts alone
 * import type { AnyPolicy, Authz } from "@postern/authz";
 * import { withTransaction } from "@postern/authz/postgres";
 * declare const authz: Authz<AnyPolicy>;
 *
 * await withTransaction(authz, async (authz, tx) => {
 *   await tx`delete from products where id = 7`;
 *   await authz.forget("product", 7);
 * });
 * ```
 */
export async function withTransaction<A extends { readonly policy: unknown }, T, Tx = Transaction>(
  authz: A,
  work: (authz: A, tx: Tx) => Promise<T>,
): Promise<T> {
  const { result, committed } = await outerOf(authz).db.begin(
    "",
    ({ client }) => joinTransaction(authz, client, (inner) => work(inner, client as Tx)),
  );
  await committed();
  return result;
}
