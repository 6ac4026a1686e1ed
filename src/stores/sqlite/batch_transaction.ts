/* `withTransaction` where the client keeps other requests out itself: libSQL and a Durable Object. */
import { type AfterCommit, backendOf, joinable } from "../../storage/mod.ts";
import { TRANSACTIONS } from "./batch_driver.ts";
import { batcherOf } from "./batchers.ts";
import { type Batcher, type SqliteClient, sqliteError } from "./driver.ts";
import type { Site } from "./site.ts";
import { type SqliteBackend, sqliteStore } from "./sqlite_store.ts";

type Task = () => Promise<void>;

/**
 * Each task leaves a row, so that a savepoint which is rolled back takes its tasks with it. Neither
 * host has temporary tables, so the rows are labels, and are deleted before the commit.
 */
function hooksIn({ driver, prefix, fail }: Site): AfterCommit & { take(): Promise<Task[]> } {
  const tasks: Task[] = [];
  const catalogue = `hooks.${crypto.randomUUID()}`;
  const run = (text: string, ...values: string[]) =>
    driver.write([{ text, values: [catalogue, ...values] }]).catch(fail);
  return {
    push: (task) =>
      run(
        `insert into ${prefix}labels (catalogue, codename, label, search) values (?1, ?2, '', '')`,
        `${tasks.push(task) - 1}`,
      ),
    async take() {
      if (tasks.length === 0) return [];
      const [rows] = await run(
        `delete from ${prefix}labels where catalogue = ?1 returning codename as v`,
      );
      const kept = new Set(rows);
      return tasks.filter((_, position) => kept.has(`${position}`));
    },
  };
}

export async function inBatcherTransaction<A, T>(
  authz: A,
  { db, options, site }: SqliteBackend["sqlite"],
  transaction: NonNullable<Batcher["transaction"]>,
  work: (authz: A, tx: SqliteClient) => Promise<T>,
): Promise<T> {
  let isWorking = false;
  const { result, tasks } = await transaction(async (tx) => {
    isWorking = true;
    const backend = backendOf(sqliteStore(tx, options)) as SqliteBackend;
    const hooks = hooksIn(backend.sqlite.site);
    const inner = joinable(authz).join(backend, hooks);
    const batcher = batcherOf(tx, site.driver.timeout)!;
    const result = await TRANSACTIONS.during(db, batcher, () => work(inner, tx));
    const tasks = await hooks.take();
    isWorking = false;
    return { result, tasks };
  }).catch((error) => Promise.reject(isWorking ? error : sqliteError(error)));
  for (const task of tasks) await task();
  return result;
}
