import type { BatchItem, BatchResponse } from "drizzle-orm/batch";
import * as postgres from "../postgres/internal.ts";
import * as sqlite from "../sqlite/internal.ts";
import { storeError } from "../../storage/mod.ts";
import { checkList, invalid, show } from "../../support/mod.ts";
import { type Inside, JOINED, type Session, sessionOn, TRANSACTIONS } from "./database.ts";
import { databaseOf } from "./drizzle_store.ts";
import { localTransaction } from "./local_transaction.ts";

/**
 * The `tx` of the database that an authz's store was made from.
 * @internal
 */
export type TransactionIn<A> = A extends { readonly "~transaction"?: infer Tx } ? Tx : unknown;

/**
 * Queries of Drizzle's that have not been run.
 * @internal
 */
export type Queries = readonly BatchItem<"sqlite">[];

/**
 * What each of them returns.
 * @internal
 */
export type Results<Q extends Queries> = BatchResponse<Q>;

/** pg answers the commit of a failed transaction by rolling back, and Drizzle does not notice. */
async function refuseIfFailed(client: unknown): Promise<void> {
  await (client as { query(text: string): Promise<unknown> }).query("select").catch((cause) => {
    throw storeError(
      "Postgres rolled the transaction back, since a statement in it had failed",
      cause,
    );
  });
}

/**
 * Runs `work` in one transaction, with Drizzle's `tx` and an authz that has joined it. Hooks such as
 * `onChange` run once it has committed, and not for what was rolled back. On `node:sqlite` and
 * better-sqlite3, `work` may await only Postern and the database. On D1, use {@linkcode withBatch}.
 *
 * ```ts alone
 * import { createAuthz, definePolicy, resource } from "@postern/authz";
 * import { drizzleStore, withTransaction } from "@postern/authz/drizzle";
 * import { eq } from "drizzle-orm";
 * import { pgTable, serial } from "drizzle-orm/pg-core";
 * import { drizzle } from "drizzle-orm/postgres-js";
 *
 * const products = pgTable("products", { id: serial() });
 * const policy = definePolicy({ resources: { product: resource<{ id: number }>() } });
 * const authz = createAuthz({ policy, store: drizzleStore(drizzle("postgres://localhost/app")) });
 *
 * await withTransaction(authz, async (authz, tx) => {
 *   await tx.delete(products).where(eq(products.id, 7));
 *   await authz.forget("product", 7);
 * });
 * ```
 */
export async function withTransaction<
  A extends { readonly policy: unknown },
  T,
  Tx = TransactionIn<A>,
>(authz: A, work: (authz: A, tx: Tx) => Promise<T>): Promise<T> {
  const opened = databaseOf(authz, "withTransaction");
  const { db, driver } = opened;
  if (driver === "d1") {
    throw invalid(
      "D1 has no transactions that span calls: use withBatch(authz, queries, write), which " +
        "commits your queries together with one write of Postern's",
    );
  }
  const outer = TRANSACTIONS.on(db.session.client);
  const nest = outer && JOINED.get(outer)?.nest;
  if (nest) return await nest(authz, work);
  const run = (inner: A, tx: Inside) => {
    JOINED.set(tx, { authz: inner });
    return TRANSACTIONS.during(db.session.client, tx, async () => await work(inner, tx as Tx));
  };
  if (!opened.isPostgres) {
    return await sqlite.withTransaction(
      authz,
      (inner, connection) => run(inner, localTransaction(opened, connection)),
    );
  }
  if (outer) {
    throw invalid("Cannot begin withTransaction inside another: use tx.transaction(…)");
  }
  const { result, committed } = await db.transaction((tx) => {
    const { client } = tx.session;
    if (client === db.session.client) {
      throw invalid(
        "Cannot begin a transaction: Drizzle took no connection from the pool. " +
          "Is the driver's package installed twice?",
      );
    }
    return postgres.joinTransaction(authz, client as never, async (inner) => {
      const result = await run(inner, tx);
      if (driver === "pg" && !JOINED.get(tx)!.hidesNoFailure) await refuseIfFailed(client);
      return result;
    });
  });
  await committed();
  return result;
}

/**
 * Commits Drizzle queries and one write of Postern's together, all or none, and returns the queries'
 * results. It is what D1 has in place of a transaction, and works on the other SQLite drivers too.
 * `write` cannot see what the queries do, and may run again, so it should do nothing else.
 *
 * ```ts alone
 * import type { AnyPolicy, Authz } from "@postern/authz";
 * import { withBatch } from "@postern/authz/drizzle";
 * import { eq } from "drizzle-orm";
 * import type { DrizzleD1Database } from "drizzle-orm/d1";
 * import { integer, sqliteTable } from "drizzle-orm/sqlite-core";
 * declare const authz: Authz<AnyPolicy>, db: DrizzleD1Database;
 *
 * const products = sqliteTable("products", { id: integer() });
 * const deletion = db.delete(products).where(eq(products.id, 7));
 * await withBatch(authz, [deletion], (authz) => authz.forget("product", 7));
 * ```
 */
export async function withBatch<
  A extends { readonly policy: unknown },
  const Q extends Queries,
>(authz: A, queries: Q, write: (authz: A) => Promise<unknown>): Promise<Results<Q>> {
  const { db, driver, client, isPostgres } = databaseOf(authz, "withBatch");
  if (isPostgres) throw invalid("withBatch is for SQLite and D1: on Postgres use withTransaction");
  for (const query of checkList(queries, "queries")) {
    if (typeof (query as { _prepare?: unknown } | null)?._prepare === "function") continue;
    throw invalid(`Invalid query ${show(query)}: expected one of Drizzle's, not yet awaited`);
  }
  if (driver === "d1" || driver === "libsql") {
    const session = sessionOn(db.session as Session & { batch(queries: Q): never }, {
      prepare: (text: string) => (client as { prepare(text: string): unknown }).prepare(text),
      batch: (statements: object[]) => sqlite.withBatch(authz, statements, write),
    });
    return await session.batch(queries);
  }
  return await sqlite.withTransaction(authz, async (inner, connection) => {
    // First, so that it sees what it would on D1.
    await write(inner);
    const results: unknown[] = [];
    for (const query of queries) {
      sqlite.transactions.get(connection)?.check();
      results.push(await query);
    }
    return results as Results<Q>;
  });
}
