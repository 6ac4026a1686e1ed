import type { Sql, TransactionSql } from "postgres";
import { backendOf, joinable } from "../../storage/mod.ts";
import { invalid } from "../../support/mod.ts";
import { type PostgresBackend, postgresStore } from "./postgres_store.ts";

/**
 * A postgres.js transaction.
 * @internal
 */
export type Transaction = TransactionSql;

/**
 * Runs `work` in one transaction of the store's client, with an authz that has joined it. Hooks
 * such as `onChange` run once it has committed, and not at all if it rolls back.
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
export async function withTransaction<A extends { readonly policy: unknown }, T>(
  authz: A,
  work: (authz: A, tx: Transaction) => Promise<T>,
): Promise<T> {
  const { backend, join } = joinable(authz);
  const outer = backend as PostgresBackend | undefined;
  if (!outer?.sql || outer.joined) {
    throw invalid("withTransaction needs an authz on a postgresStore that is in no transaction");
  }
  const afterCommit: (() => Promise<void>)[] = [];
  const { result } = await (outer.sql as Sql).begin(async (tx) => {
    // After `tx.rollback()` the client returns as it does after a commit.
    const { rollback } = tx;
    tx.rollback = () => (afterCommit.length = 0, rollback());
    const inner = join(backendOf(postgresStore(tx, outer.options)), afterCommit);
    return { result: await work(inner, tx) };
  });
  for (const task of afterCommit) await task();
  return result;
}
