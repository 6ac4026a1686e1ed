import type { Backend, Query, Watcher } from "../../storage/mod.ts";
import { readHoldings } from "./holdings.ts";
import { siteOf } from "./site.ts";
import type { SqliteBackend, SqliteStoreOptions } from "./sqlite_store.ts";
import type { Statement } from "./statement.ts";
import { selection } from "./tables.ts";

export function optionsOf(store: Backend): SqliteStoreOptions | undefined {
  return (store as Partial<SqliteBackend>).sqlite?.options;
}

/** The same store, for reading. The statements before a read's last only check the format. */
export function watched(store: Backend, watcher: Watcher): Backend {
  const { driver, prefix, fail } = (store as SqliteBackend).sqlite.site;
  const read = async (statements: readonly Statement[]) => {
    const replies = await driver.read(statements);
    const { text, values } = statements.at(-1)!;
    watcher(text, values, replies.at(-1)!);
    return replies;
  };
  return {
    ...store,
    holdings: (request) =>
      readHoldings((statements) => read(statements).catch(fail), prefix, request),
    query: (query) => siteOf({ ...driver, read }, prefix).select(selection(prefix, query as Query)),
  };
}
