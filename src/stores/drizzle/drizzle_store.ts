import * as postgres from "../postgres/internal.ts";
import * as sqlite from "../sqlite/internal.ts";
import { type Backend, backendOf, joinable, type Store } from "../../storage/mod.ts";
import { invalid } from "../../support/mod.ts";
import { type DrizzleDatabase, openDatabase, type Opened, type TransactionOf } from "./database.ts";

/** Options of {@linkcode drizzleStore}. */
export interface DrizzleStoreOptions {
  /** On Postgres: the schema that holds Postern's tables and nothing else. Default `"postern"`. */
  readonly schema?: string;
  /** On SQLite: what the names of Postern's tables start with. Default `"postern_"`. */
  readonly prefix?: string;
  /** Whether the app's tables are in this database, so that lists can join grants. Default `true`. */
  readonly sharedDatabase?: boolean;
  /** How long a call may take before it fails. Default 10,000. */
  readonly timeoutMs?: number;
}

const databases = new WeakMap<Backend, Opened>();

function onSqlite({ db, driver, client }: Opened, options: DrizzleStoreOptions): Store {
  // The tx of `withTransaction` has a `$client`, and Drizzle's own has none.
  if (db.rollback && !db.$client) {
    throw invalid(
      "Cannot join a transaction that Drizzle began on SQLite: use " +
        "withTransaction(authz, (authz, tx) => …), or on D1 withBatch",
    );
  }
  // The proxy's statements would not be part of a transaction on any other kind of client.
  if (driver === "proxy" && !("prepare" in Object(client))) {
    throw invalid(
      "Cannot find the connection behind sqlite-proxy: add it to the database, " +
        "as Object.assign(drizzle(…), { $client: connection }), or use Drizzle's own driver for it",
    );
  }
  return sqlite.sqliteStore(client as never, options);
}

/**
 * A store on the connection of a Drizzle database. Given a transaction on Postgres, it joins it.
 *
 * ```ts alone
 * import { drizzleStore } from "@postern/authz/drizzle";
 * import { drizzle } from "drizzle-orm/postgres-js";
 *
 * const store = drizzleStore(drizzle("postgres://localhost/app"));
 * await store.migrate();
 * ```
 */
export function drizzleStore<D extends DrizzleDatabase>(
  db: D,
  options: DrizzleStoreOptions = {},
): Store & { readonly "~transaction"?: TransactionOf<D> } {
  const opened = openDatabase(db);
  const store = opened.isPostgres
    ? postgres.postgresStore(opened.client as never, options)
    : onSqlite(opened, options);
  databases.set(backendOf(store), opened);
  return store;
}

/** The database that an authz's store was made from. */
export function databaseOf(authz: unknown, caller: string): Opened {
  const { backend } = joinable(authz);
  if (backend?.joined) {
    throw invalid(
      `${caller} needs an authz that is in no transaction: inside one, use tx.transaction(…); ` +
        "on node-postgres, give Drizzle a Pool rather than a Client",
    );
  }
  const opened = backend && databases.get(backend);
  if (opened) return opened;
  throw invalid(`${caller} from /drizzle needs an authz whose store is from drizzleStore(db)`);
}
