import type { Backend, Query, Store } from "../../storage/mod.ts";
import { checkKeys } from "../../support/mod.ts";
import { contend } from "./attempt.ts";
import type { SqliteClient } from "./driver.ts";
import { readHoldings } from "./holdings.ts";
import { sqliteJournal } from "./journal.ts";
import { migrate, toPrefix } from "./migrations.ts";
import { openDriver } from "./open_driver.ts";
import { type Site, siteOf } from "./site.ts";
import { selection } from "./tables.ts";
import { repeatable } from "./transient.ts";

/** Options of {@linkcode sqliteStore}. */
export interface SqliteStoreOptions {
  /** What the names of Postern's tables start with. Default `"postern_"`. */
  readonly prefix?: string;
  /** Whether the app's tables are in this database, so that lists can join grants. Default `true`. */
  readonly sharedDatabase?: boolean;
  /** How long a call may take before it fails. Default 10,000. */
  readonly timeoutMs?: number;
}

export interface SqliteBackend extends Backend {
  readonly sqlite: {
    readonly db: SqliteClient;
    readonly options: SqliteStoreOptions;
    readonly site: Site;
  };
}

/**
 * A store in SQLite, on the app's own D1 binding, libSQL client, Durable Object's `ctx.storage`, or
 * `node:sqlite` or better-sqlite3 connection.
 *
 * ```ts
 * import { DatabaseSync } from "node:sqlite";
 * import { sqliteStore } from "@postern/authz/sqlite";
 *
 * const store = sqliteStore(new DatabaseSync(":memory:"));
 * await store.migrate();
 * ```
 */
export function sqliteStore(db: SqliteClient, options: SqliteStoreOptions = {}): Store {
  checkKeys(options, ["prefix", "sharedDatabase", "timeoutMs"], "create a SQLite store");
  const { sharedDatabase = true } = options;
  const site = siteOf(openDriver(db, options.timeoutMs), toPrefix(options.prefix));
  const { driver, prefix, fail } = site;
  const journal = sqliteJournal(site);
  const backend: SqliteBackend = {
    sqlite: { db, options, site },
    joined: driver.joined,
    sharedSchema: sharedDatabase ? prefix : undefined,
    // An entry that is there already is passed over.
    journal: { ...journal, append: (rows) => repeatable(() => journal.append(rows)) },
    holdings: (request) =>
      readHoldings((statements) => driver.read(statements).catch(fail), prefix, request),
    query: (query) => site.select(selection(prefix, query as Query)),
    write: (exclusive, work) =>
      contend(site, async (attempt) => {
        const commit = await attempt.plan(exclusive, work);
        if (commit.changes.length > 0 || commit.entries?.length) await attempt.commit(commit);
        return commit;
      }).catch(fail),
  };
  return {
    migrate: () => repeatable(() => migrate(driver, prefix)).catch(fail),
    "~store": backend,
  };
}
