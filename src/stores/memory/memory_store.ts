import {
  arrange,
  type Backend,
  type Deletion,
  EVERYONE,
  type Put,
  type Store,
  type Table,
} from "../../storage/mod.ts";
import { createQueue } from "../../support/mod.ts";
import { holdingsOf } from "./holdings.ts";
import type { IndexedRows } from "./indexed_rows.ts";
import { memoryJournal } from "./memory_journal.ts";
import { createTables } from "./tables.ts";

/** A store in this process's memory, for tests, demos and policies that are loaded at start-up. */
export function memoryStore(): Store {
  const tables = createTables();
  const byName: { readonly [T in Table]: IndexedRows<T> } = tables;
  const inTurn = createQueue();

  function apply<T extends Table>(change: Put<T> | Deletion<T>): void {
    const { table } = change;
    const rows = byName[table];
    if ("put" in change) { for (const row of change.put) rows.put(row); }
    else for (const row of rows.find({ table, where: change.delete })) rows.delete(row);
  }

  const backend: Backend = {
    journal: memoryJournal(),
    hasPublicGrants: () => tables.grants.indexed("user", EVERYONE).size > 0,
    holdings: (request) => Promise.resolve(holdingsOf(tables, request)),
    query: (query) => Promise.resolve(arrange(byName[query.table].find(query), query)),
    write: (_exclusive, work) =>
      inTurn(async () => {
        const commit = await work(backend);
        for (const change of commit.changes) apply(change);
        await backend.journal.append(commit.entries ?? []);
        return commit;
      }),
  };
  return { migrate: () => Promise.resolve(), "~store": backend };
}
