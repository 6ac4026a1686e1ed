import {
  type Backend,
  type Commit,
  type EntryRow,
  joinable,
  storeError,
} from "../../storage/mod.ts";
import { checkList, invalid, show } from "../../support/mod.ts";
import { type Attempt, contend } from "./attempt.ts";
import { batchDriver } from "./batch_driver.ts";
import { batcherOf } from "./batchers.ts";
import type { D1Reply } from "./driver.ts";
import { isOvertaken } from "./retrying.ts";
import type { Site } from "./site.ts";
import type { SqliteBackend } from "./sqlite_store.ts";

/** Reports every failure but a rival's win, which must reach `contend` as it is. */
function reporting(site: Site): (error: unknown) => Promise<never> {
  return (error) => isOvertaken(error) ? Promise.reject(error) : site.fail(error);
}

/** The store as `write` sees it: it plans one write, and keeps that back. */
function holding(outer: Backend, site: Site, attempt: Attempt): [Backend, () => Commit] {
  let planned: Commit | undefined;
  let planning = false;
  let closed = false;
  const entries: EntryRow[] = [];
  const refuse = (): never => {
    throw invalid(
      "withBatch takes one write, and nothing after it, since a batch could not show what it wrote: " +
        "await it, and use grantMany for several grants",
    );
  };
  const cannot = () => Promise.reject(invalid("Cannot seal or purge the journal in withBatch"));
  const backend: Backend = {
    ...outer,
    joined: true,
    journal: {
      ...outer.journal,
      append: (rows) => Promise.resolve(closed ? refuse() : void entries.push(...rows)),
      addSeal: cannot,
      removeSeal: cannot,
      removeBefore: cannot,
    },
    holdings: async (request) => planned ? refuse() : await outer.holdings(request),
    query: async (query) => planned ? refuse() : await outer.query(query),
    async write(exclusive, work) {
      if (planned || planning || closed) refuse();
      planning = true;
      const commit = await attempt.plan(exclusive, work).catch(reporting(site))
        .finally(() => planning = false);
      return closed ? refuse() : planned = commit;
    },
  };
  return [backend, () => {
    closed = true;
    if (planning) refuse();
    return { changes: planned?.changes ?? [], entries: [...planned?.entries ?? [], ...entries] };
  }];
}

/**
 * On D1, commits the app's prepared statements and one write of Postern's in one batch: all of it
 * or none. It returns the replies to the statements. `write` runs again if a rival gets in first,
 * so it should do nothing else. Hooks such as `onChange` run once, after the commit. It also works
 * on libSQL and in a Durable Object, where a statement is `{ sql, args }`.
 *
 * ```ts alone
 * import type { AnyPolicy, Authz } from "@postern/authz";
 * import { withBatch } from "@postern/authz/sqlite";
 * declare const authz: Authz<AnyPolicy>;
 * declare const db: { prepare(sql: string): { bind(id: number): object } };
 *
 * const deletion = db.prepare("delete from products where id = ?").bind(7);
 * await withBatch(authz, [deletion], (authz) => authz.forget("product", 7));
 * ```
 */
export async function withBatch<A extends { readonly policy: unknown }>(
  authz: A,
  statements: readonly object[],
  write: (authz: A) => Promise<unknown>,
): Promise<D1Reply[]> {
  const { backend, join } = joinable(authz);
  const { db, site } = (backend as Partial<SqliteBackend> | undefined)?.sqlite ?? {};
  const batcher = db && batcherOf(db, site!.driver.timeout);
  if (!backend || backend.joined || !db || !site || !batcher) {
    throw invalid(
      "withBatch needs an authz on a sqliteStore on D1, libSQL or a Durable Object that is in no " +
        "batch or transaction; on other drivers use withTransaction",
    );
  }
  const isD1 = batcher.name === "D1";
  for (const one of checkList(statements, "statements")) {
    const { bind, sql } = Object(one);
    if (isD1 ? typeof bind === "function" : typeof sql === "string") continue;
    const expected = isD1 ? "one from db.prepare(…), not yet run" : "{ sql, args }";
    throw invalid(`Invalid statement ${show(one)}: expected ${expected}`);
  }
  let replies: D1Reply[] = [];
  const together = batchDriver(db, {
    ...batcher,
    async send(own) {
      const all = await batcher.send(own, true, statements);
      replies = all.splice(own.length);
      return all;
    },
  }, site.driver.timeout);
  const afterCommit = await contend(site, async (attempt) => {
    const tasks: (() => Promise<void>)[] = [];
    const [inner, close] = holding(backend, site, attempt);
    await write(join(inner, tasks));
    await attempt.commit(close(), together).catch(reporting(site));
    return tasks;
  });
  for (const task of afterCommit) await task();
  if (replies.length < statements.length) {
    throw storeError(
      "D1 committed the batch but lost its replies: do not repeat it, and read the rows again",
    );
  }
  return replies;
}
