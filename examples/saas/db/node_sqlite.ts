import type { DrizzleConfig } from "drizzle-orm";
import { drizzle } from "drizzle-orm/sqlite-proxy";
import type { DatabaseSync, SQLInputValue, StatementSync } from "node:sqlite";

/** In Deno, and in Node since 22.16, though not in all of their typings. */
type ReturnsArrays = { setReturnArrays(on: boolean): void };

/** Drizzle has no driver of its own for `node:sqlite`, so its proxy passes each statement on. */
export function drizzleOnNodeSqlite<S extends Record<string, unknown>>(
  connection: DatabaseSync,
  config: DrizzleConfig<S>,
) {
  function run(sql: string, params: SQLInputValue[], method: string) {
    const statement = connection.prepare(sql) as StatementSync & ReturnsArrays;
    statement.setReturnArrays(true);
    // Without the `{}`, an object in a request's body would pass for the named parameters.
    const rows: unknown = statement[method === "get" ? "get" : "all"]({}, ...params);
    return { rows: rows as unknown[] };
  }
  const db = drizzle(
    (sql, params, method) => Promise.resolve(run(sql, params, method)),
    // The proxy heeds both `schema` and `casing` only if it is given this function too.
    (queries) => {
      connection.exec("savepoint batch");
      try {
        return Promise.resolve(queries.map(({ sql, params, method }) => run(sql, params, method)));
      } catch (error) {
        connection.exec("rollback to batch");
        throw error;
      } finally {
        connection.exec("release batch");
      }
    },
    config,
  );
  // Drizzle's own drivers keep their connection here, and `drizzleStore` looks for it.
  return Object.assign(db, { $client: connection });
}
