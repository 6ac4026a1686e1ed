// Drizzle is loaded on demand, since most test files have no use for it.
import { createRequire } from "node:module";

/** Set by `deno task test --drizzle=VERSION`. */
export const IS_DRIZZLE_1 = Deno.env.get("POSTERN_TEST_DRIZZLE") === "1.0";

function driverFor(client) {
  if (typeof client === "function") return "postgres-js";
  if (client.executeMultiple) return "libsql";
  if (client.transactionSync) return "durable-sqlite";
  if (client.describeQuery) return "pglite";
  if ("hasFetchUnsupportedListeners" in client) return "neon-serverless";
  if (client.query) return "node-postgres";
  if (client.batch) return "d1";
  return client.pragma ? "better-sqlite3" : "node-sqlite";
}

/** Drizzle's own driver for a client. `config` is as this version of Drizzle takes it. */
export function drizzleOver(client, config = {}) {
  const driver = driverFor(client);
  const { drizzle } = createRequire(import.meta.url)(`drizzle-orm/${driver}`);
  return IS_DRIZZLE_1 && !/^(d1|durable)/.test(driver)
    ? drizzle({ client, ...config })
    : drizzle(client, config);
}
