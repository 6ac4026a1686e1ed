// Fresh stores on the servers that `deno task test` has started.
import { Redis } from "@upstash/redis";
import pg from "pg";
import postgres from "postgres";
import postgres3 from "postgres-3";
import { memoryStore } from "@postern/authz";
import { postgresStore } from "@postern/authz/postgres";
import { redisStore } from "@postern/authz/redis";
import { drizzleStore } from "../../src/stores/drizzle/drizzle_store.ts";
import { drizzleOver } from "./drizzle_over.ts";
import { RespClient } from "./resp.ts";
import { connectSqlite } from "./sqlite.ts";
import { TOKEN } from "./upstash_bridge.ts";

export const POSTGRES = Deno.env.get("POSTERN_TEST_POSTGRES");
export const PGBOUNCER = Deno.env.get("POSTERN_TEST_PGBOUNCER");
export const REDIS = Deno.env.get("POSTERN_TEST_REDIS");
if (!POSTGRES && !Deno.env.has("POSTERN_TEST_QUICK")) {
  throw new Error('Run the tests with "deno task test", which starts their servers');
}

const unique = () => `t_${crypto.randomUUID().replaceAll("-", "")}`;

/** A survey of grants scans a bounded number of the server's keys, so no test may leave its own. */
async function dropKeys(prefix) {
  const client = new RespClient(Number(Deno.env.get("POSTERN_TEST_REDIS_PORT")));
  const [keys] = await client.send([["KEYS", `*${prefix}*`]]);
  if (keys.length > 0) await client.send([["UNLINK", ...keys]]);
  client.close();
}

/** Opens things for one test, and closes them in reverse when it ends. */
function opener(kind, defaults) {
  const closers = [];
  return {
    kind,
    url: defaults.url,
    later: (close) => closers.push(close),
    async close() {
      for (const close of closers.reverse()) await close();
    },
    /** Another client on the storage called `name`. It is not migrated. */
    connect({ name = unique(), url = defaults.url, client = {}, options = {} } = {}) {
      if (defaults.connect) return defaults.connect(this, name, options, client);
      if (kind === "memory") return { store: typeof name === "string" ? memoryStore() : name };
      if (kind === "sqlite" || kind === "d1") return connectSqlite(this, name, options);
      if (kind === "redis") {
        if (name.startsWith("t_")) closers.unshift(() => dropKeys(name));
        const redis = new Redis({ url, token: TOKEN, ...defaults.client, ...client });
        return { name, redis, store: redisStore(redis, { prefix: name, ...options }) };
      }
      const sql = postgres(url, { max: 8, ...defaults.client, ...client });
      closers.push(() => sql.end({ timeout: 1 }));
      // `sql` is for the test's own statements, and `driver`, where there is one, for Postern's.
      const driver = defaults.driver?.(url, client);
      if (driver) closers.push(() => driver.end());
      const settings = { schema: name, ...options };
      const store = defaults.drizzle
        ? drizzleStore(drizzleOver(driver), settings)
        : postgresStore(driver ?? sql, settings);
      return { name, sql, driver, store };
    },
    async open(settings) {
      const opened = this.connect(settings);
      await opened.store.migrate();
      return { name: opened.store, ...opened };
    },
  };
}

const SETUPS = {
  memory: ["memory", { url: "none" }],
  postgres: ["postgres", { url: POSTGRES }],
  redis: ["redis", { url: REDIS }],
  sqlite: ["sqlite", { url: "none" }],
  d1: ["d1", { url: Deno.env.get("POSTERN_TEST_D1") }],
  "postgres, camel, pooled": ["postgres", {
    url: PGBOUNCER,
    // An older PgBouncer mixes up pipelined statements, as docs/stores.md says.
    client: { transform: postgres.camel, prepare: false, fetch_types: false, max_pipeline: 1 },
  }],
  "postgres.js 3, camel": ["postgres", {
    url: POSTGRES,
    driver: (url, client) =>
      postgres3(url, { max: 8, transform: postgres3.camel, fetch_types: false, ...client }),
  }],
  // Drizzle replaces parsers and serializers of postgres.js. Other drivers it leaves as they are.
  "postgres.js 3, Drizzle": ["postgres", {
    url: POSTGRES,
    drizzle: true,
    driver: (url, client) => postgres3(url, { max: 8, transform: postgres3.camel, ...client }),
  }],
  "postgres.js 4, Drizzle": ["postgres", {
    url: POSTGRES,
    drizzle: true,
    driver: (url, client) => postgres(url, { max: 8, ...client }),
  }],
  pg: ["postgres", {
    url: POSTGRES,
    drizzle: true,
    driver: (url, { max = 8 }) => new pg.Pool({ connectionString: url, max }),
  }],
  "redis, raw, base64": ["redis", {
    url: REDIS,
    client: {
      automaticDeserialization: false,
      responseEncoding: "base64",
      enableAutoPipelining: false,
    },
  }],
};

export const POSTGRES_DRIVERS = ["postgres", "postgres.js 3, camel", "pg"];
export const PLAIN = ["memory", "postgres", "redis", "sqlite"];
export const SQLITE = ["sqlite", "d1"];
export const REMOTE = ["postgres", "redis"];

/** Set by `standIn`. */
export let guest;

/**
 * Has the suites that are imported from now on run on one other database alone. It takes the tests
 * of the set-ups that it is `like`, but for those whose names match one of `except`.
 */
export function standIn({ name, kind, like, except = [], connect }) {
  SETUPS[name] = [kind, { url: POSTGRES ?? "none", connect }];
  guest = { name, like, except };
}

/** One test for each of the named set-ups. */
export function testOn(setups, name, run) {
  if (guest) {
    const fits = setups.some((setup) => [guest.name, ...guest.like].includes(setup));
    setups = fits && !guest.except.some((pattern) => pattern.test(name)) ? [guest.name] : [];
    name = `${name} [client]`;
  }
  for (const setup of setups) {
    const [kind, defaults] = SETUPS[setup];
    Deno.test({ name: `${name} [${setup}]`, ignore: !defaults.url }, async () => {
      const place = opener(kind, defaults);
      try {
        await run(place);
      } finally {
        await place.close();
      }
    });
  }
}

/** Set by `deno task test:more`, which runs the tests that have "[client]" in their names. */
const OTHER_CLIENTS = !!Deno.env.get("POSTERN_TEST_CLIENTS");

/** A test of another client than the usual one. */
export function clientTest(name, run) {
  if (OTHER_CLIENTS) Deno.test(`${name} [client]`, run);
}

/** A test that every store must pass, however its client is set up. */
export function contract(name, run) {
  const usual = [...PLAIN, "d1"];
  // The set-up under Drizzle is the same client with more in the way.
  const others = Object.keys(SETUPS).filter((setup) =>
    ![...usual, "postgres.js 3, camel"].includes(setup)
  );
  if (guest) testOn([guest.name], name, run);
  else if (OTHER_CLIENTS) testOn(others, `${name} [client]`, run);
  else testOn(usual, name, run);
}
