/**
 * Postern on Postgres, through the app's own postgres.js client, pg or Neon pool, or PGlite.
 *
 * @module
 */
export { postgresStore, type PostgresStoreOptions } from "./postgres_store.ts";
export { postgresRows, type PostgresRowsOptions } from "./postgres_rows.ts";
export { withTransaction } from "./transaction.ts";
export { postgresTable, type PostgresTableOptions } from "./postgres_table.ts";
export type { SqlOptions, SqlTable, SqlText } from "../../sql/mod.ts";
export { toSql, toSqlText } from "./to_sql.ts";
