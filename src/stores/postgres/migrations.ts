import { backOff, formatError, storeError } from "../../storage/mod.ts";
import { ADDITIONS } from "./additions.ts";
import { codeOf } from "./client.ts";
import { atomically, type Driver } from "./driver.ts";
import { FORMAT, FORMATS } from "./formats.ts";

/** Another instance created the same thing at the same moment, or deadlocked with this one. */
const RIVALRY = ["23505", "42P06", "42P07", "42710", "40P01"];
const LOCK_BUSY = "55P03";

/**
 * Checks queue behind a migration that waits for a lock, so it soon gives way and tries again. That
 * is also sooner than Postgres would end a deadlock, perhaps by failing the app's statement.
 */
const LOCK_WAIT_MS = 200;
const MAX_LOCK_ATTEMPTS = 150;

async function versionOf(db: Driver, schema: string): Promise<[number, number]> {
  // As JSON, since the column `additions` may not be there yet.
  const [row] = await db.execute(`select to_json(state)::text, now() from ${schema}.state`);
  const { format = 0, additions = 0 } = JSON.parse(row?.[0] ?? "{}");
  if (format > FORMAT) throw formatError(format, FORMAT);
  return [format, additions];
}

/** Takes the schema a step further, or a new one all the way. Says whether it is now current. */
async function advance(db: Driver, schema: string): Promise<boolean> {
  const [found] = await db.execute(
    `select to_regnamespace($1)::text, to_regclass($1 || '.state')::text,
      current_setting('search_path'), current_setting('lock_timeout'), now()`,
    [schema],
  );
  const [hasSchema, live, searchPath, lockTimeout] = found!;
  // Nothing below runs on a current schema, so a role that may not create anything can call this.
  if (live && (await versionOf(db, schema))[1] >= ADDITIONS.length) return true;
  if (!hasSchema) await db.execute(`create schema ${schema}`);
  await db.execute(
    live
      ? `set local lock_timeout = ${LOCK_WAIT_MS}; lock table ${schema}.state in exclusive mode`
      : `create table ${schema}.state (format int not null, revision bigint not null);
        insert into ${schema}.state values (0, 0)`,
  );
  const [format, added] = await versionOf(db, schema);
  const next = ADDITIONS.slice(added, live ? added + 1 : undefined);
  await db.execute(
    `set local search_path = ${schema}, pg_temp; ${[...FORMATS.slice(format), ...next].join("")}
    update state set format = ${FORMAT}, additions = ${added + next.length}`,
  );
  // The transaction may be the caller's.
  await db.execute(
    "select set_config('search_path', $1, true), set_config('lock_timeout', $2, true)",
    [searchPath!, lockTimeout!],
  );
  return added + next.length >= ADDITIONS.length;
}

export async function migrate(db: Driver, schema: string): Promise<void> {
  for (let rivals = 0, waits = 0;;) {
    try {
      if (await atomically(db, (tx) => advance(tx, schema))) return;
    } catch (error) {
      if (codeOf(error) !== LOCK_BUSY) {
        if (++rivals === 5 || !RIVALRY.includes(codeOf(error)!)) throw error;
        await backOff(rivals);
      } else if (++waits < MAX_LOCK_ATTEMPTS) {
        await new Promise((resolve) => setTimeout(resolve, LOCK_WAIT_MS));
      } else {
        throw storeError(
          `Cannot migrate: another transaction keeps the tables of ${schema} locked; ` +
            "run store.migrate() again once it has ended",
          error,
        );
      }
    }
  }
}
