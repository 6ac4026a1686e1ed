import { type Backend, backendOf, type Watcher } from "../../storage/mod.ts";
import { type PostgresBackend, type PostgresStoreOptions, storeOn } from "./postgres_store.ts";

export function optionsOf(store: Backend): PostgresStoreOptions | undefined {
  return "db" in store ? (store as PostgresBackend).options : undefined;
}

/** The same store, for reading. Each of its reads gives one row, that ends with the answer and a `now()`. */
export function watched(store: Backend, watcher: Watcher): Backend {
  const { db, options } = store as PostgresBackend;
  return backendOf(storeOn({
    ...db,
    async execute(text, values = [], prepare) {
      const rows = await db.execute(text, values, prepare);
      const names = rows[0]!.slice(0, -2).map((_, at) => `c${at}, `).join("");
      watcher(`select v from (${text}) "read"(${names}v)`, values, [rows[0]!.at(-2)!]);
      return rows;
    },
  }, options));
}
