// Drizzle is loaded on demand, since most test files have no use for it.
import { createRequire } from "node:module";

/** Drizzle on a client of postgres.js, pg, D1 or better-sqlite3. */
export function drizzleOver(client, config = {}) {
  const driver = typeof client === "function"
    ? "postgres-js"
    : client.query
    ? "node-postgres"
    : client.batch
    ? "d1"
    : "better-sqlite3";
  return createRequire(import.meta.url)(`drizzle-orm/${driver}`).drizzle(client, config);
}
