import { type Backend, type Store, toTimeout } from "../../storage/mod.ts";
import { checkKeys, toId } from "../../support/mod.ts";
import { Connection, FORMAT, type RedisClient } from "./connection.ts";
import { hintKeys, pruneHints } from "./hints.ts";
import { readHoldings } from "./holdings.ts";
import { redisJournal } from "./journal.ts";
import { entryCommands, placeCommands } from "./journal_layout.ts";
import { type Command, Session, transact } from "./session.ts";
import { someGrants } from "./survey.ts";
import { commandsFor, select } from "./tables.ts";

/** Options of {@linkcode redisStore}. */
export interface RedisStoreOptions {
  /** What every key starts with, before a colon. Default `"postern"`. */
  readonly prefix?: string;
  /** How long a call may take before it fails. Default 10,000. */
  readonly timeoutMs?: number;
}

export function connect(redis: RedisClient, options: RedisStoreOptions): Connection {
  checkKeys(options, ["prefix", "timeoutMs"], "connect to Redis");
  const prefix = toId(options.prefix ?? "postern", "prefix");
  return new Connection(redis, prefix, toTimeout(options.timeoutMs));
}

// Format 2 only adds keys, the journal's, so there is nothing to rewrite.
const MIGRATE = `
if (tonumber(format) or ${FORMAT}) < ${FORMAT} then
  format = '${FORMAT}'
  redis.call('SET', KEYS[1], format)
end
return reply({ { redis.call('GET', KEYS[2]) or nil } })
`;

/**
 * A store in Redis, on the app's own Upstash client. Eviction must be off.
 *
 * ```ts alone
 * import { Redis } from "@upstash/redis";
 * import { redisStore } from "@postern/authz/redis";
 *
 * const store = redisStore(Redis.fromEnv());
 * await store.migrate();
 * ```
 */
export function redisStore(redis: RedisClient, options: RedisStoreOptions = {}): Store {
  const connection = connect(redis, options);
  const reads = new Session(connection);
  const backend: Backend = {
    journal: redisJournal(connection),
    holdings: (request) => readHoldings(connection, request),
    query: (query) => select(reads, query),
    someGrants: (cursor) => someGrants(reads, cursor),
    // Every write proves its reads again as it commits, so none needs to exclude the others.
    write: (_exclusive, work) =>
      transact(connection, async (session) => {
        const commit = await work({ query: (query) => select(session, query) });
        const writes: Command[][] = await Promise.all(
          commit.changes.map((change) => commandsFor(session, change)),
        );
        const entries = commit.entries?.map((row) => entryCommands(connection, row)) ?? [];
        return [
          commit,
          [...writes.flat(), ...entries.map(({ write }) => write)],
          [
            ...entries.flatMap(({ additions }) => additions),
            ...placeCommands(connection, commit.entries ?? []),
          ],
        ];
      }),
  };
  return {
    async migrate() {
      const { anyGroupRoles } = hintKeys(connection);
      const [[mark] = []] = await connection.run(MIGRATE, [anyGroupRoles], [], 1, "migrate");
      if (mark) await pruneHints(connection);
    },
    "~store": backend,
  };
}
