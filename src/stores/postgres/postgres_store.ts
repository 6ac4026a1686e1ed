import {
  type Backend,
  backOff,
  type Commit,
  type Reader,
  type Store,
  toTimeout,
  withDeadline,
} from "../../storage/mod.ts";
import { checkKeys } from "../../support/mod.ts";
import {
  codeOf,
  type PgClient,
  type PgliteClient,
  type PostgresClient,
  quote,
  toStoreError,
} from "./client.ts";
import { type Driver, writeInTime } from "./driver.ts";
import { driverOf } from "./drivers.ts";
import { readHoldings } from "./holdings.ts";
import { append, postgresJournal } from "./journal.ts";
import { migrate } from "./migrations.ts";
import { apply, select } from "./tables.ts";
import { checkVersion, notMigrated, VERSION } from "./version.ts";

/** Options of {@linkcode postgresStore}. */
export interface PostgresStoreOptions {
  /** The schema that holds Postern's tables and nothing else. Default `"postern"`. */
  readonly schema?: string;
  /** Whether the app's tables are in this database, so that lists can join grants. Default `true`. */
  readonly sharedDatabase?: boolean;
  /** How long a call may take before it fails. Default 10,000. */
  readonly timeoutMs?: number;
}

export interface PostgresBackend extends Backend {
  readonly db: Driver;
  readonly options: PostgresStoreOptions;
}

/** No such schema, table, column or function. */
const NOT_MIGRATED = ["3F000", "42P01", "42703", "42883"];
const DEADLOCK = "40P01";

/**
 * Poolers and Hyperdrive have no advisory locks, so writes meet at the one row of `state`. The
 * table lock keeps a stream of sharers from starving an exclusive write, and the update makes a
 * caller's transaction with an older snapshot fail instead of acting on an old tree.
 */
function lockStatements(schema: string, exclusive: boolean): string[] {
  return exclusive
    ? [
      `lock table ${schema}.state in exclusive mode`,
      `update ${schema}.state set revision = revision + 1 returning ${VERSION}`,
    ]
    : [`select ${VERSION}, now() from ${schema}.state for share`];
}

/**
 * A store in Postgres, on the app's own postgres.js client, PGlite, or `Pool` of pg or Neon. Given a
 * transaction, or a pg client that is inside one, it joins it.
 *
 * ```ts alone
 * import postgres from "postgres";
 * import { postgresStore } from "@postern/authz/postgres";
 *
 * const store = postgresStore(postgres("postgres://localhost/app"));
 * await store.migrate();
 * ```
 */
export function postgresStore(
  client: PostgresClient | PgClient | PgliteClient,
  options: PostgresStoreOptions = {},
): Store {
  return storeOn(driverOf(client), options);
}

export function storeOn(db: Driver, options: PostgresStoreOptions): Store {
  checkKeys(options, ["schema", "sharedDatabase", "timeoutMs"], "create a Postgres store");
  const { schema: name = "postern", sharedDatabase = true } = options;
  const schema = quote(name);
  const timeout = toTimeout(options.timeoutMs);
  const { joined } = db;

  const call = <T>(work: (expired: () => boolean) => Promise<T>): Promise<T> =>
    withDeadline(timeout, work).catch((error) => {
      throw NOT_MIGRATED.includes(codeOf(error)!) ? notMigrated() : toStoreError(error);
    });

  function attempt<C extends Commit>(
    exclusive: boolean,
    work: (reader: Reader) => Promise<C>,
    expired: () => boolean,
  ): Promise<C> {
    return writeInTime(db, timeout, expired, async (tx) => {
      const replies = await Promise.all(
        lockStatements(schema, exclusive).map((text) => tx.execute(text)),
      );
      checkVersion(replies.at(-1)![0]);
      const commit = await work({ query: (query) => select(tx, schema, query) });
      for (const change of commit.changes) await apply(tx, schema, change);
      await append(tx, schema, commit.entries ?? []);
      return commit;
    });
  }

  const backend: PostgresBackend = {
    db,
    options,
    joined,
    sharedSchema: sharedDatabase ? name : undefined,
    journal: postgresJournal(db, schema, call),
    holdings: (request) => call(() => readHoldings(db, schema, request)),
    query: (query) => call(() => select(db, schema, query)),
    write: (exclusive, work) =>
      call(async (expired) => {
        for (let tries = 1;; tries++) {
          try {
            return await attempt(exclusive, work, expired);
          } catch (error) {
            if (joined || codeOf(error) !== DEADLOCK || expired()) throw error;
            await backOff(tries);
          }
        }
      }),
  };
  return {
    migrate: () => migrate(db, schema).catch((error) => Promise.reject(toStoreError(error))),
    "~store": backend,
  };
}
