/* The SQLite of a Durable Object, which refuses `begin` and `savepoint` and has methods for them. */
import { storeError } from "../../storage/mod.ts";
import type { Batcher, D1Reply, DurableStorage } from "./driver.ts";

interface Storage extends DurableStorage {
  readonly sql: { exec(sql: string, ...values: unknown[]): { toArray(): D1Reply["results"] } };
  transaction?<T>(work: () => Promise<T>): Promise<T>;
}

/** A statement of the app's, in the form that libSQL takes too. */
interface Given {
  readonly sql: string;
  readonly args?: readonly unknown[];
}

const META = "select changes() as changes, last_insert_rowid() as last_row_id";

export function durableBatcher(client: DurableStorage): Batcher {
  const storage = client as Storage;
  const run = (text: string, values: readonly unknown[] = []) =>
    storage.sql.exec(text, ...values).toArray();
  return {
    name: "Durable Object",
    joined: !storage.transaction,
    // deno-lint-ignore require-await
    send: async (own, _, given) =>
      storage.transactionSync(() =>
        [
          ...own.map(({ text, values }) => ({ results: run(text, values) })),
          ...(given as Given[]).map(({ sql, args }) => ({
            results: run(sql, args),
            meta: run(META)[0],
          })),
        ] as D1Reply[]
      ),
    // The object takes no other event until this has ended, whatever `work` waits for.
    transaction: (work) =>
      storage.transaction!(async () => {
        let isOpen = true;
        const check = () => {
          if (!isOpen) throw storeError("The transaction has ended: await everything that uses it");
        };
        try {
          return await work({
            sql: { exec: (...call) => (check(), storage.sql.exec(...call)) },
            transactionSync: (inner) => (check(), storage.transactionSync(inner)),
          });
        } finally {
          isOpen = false;
        }
      }),
  };
}
