/**
 * Postern on SQLite, through the app's own D1 binding, libSQL client, Durable Object's storage, or
 * `node:sqlite` or better-sqlite3 connection.
 *
 * @module
 */
export type { D1Client, D1Reply, LocalClient, SqliteClient } from "./driver.ts";
export { sqliteStore, type SqliteStoreOptions } from "./sqlite_store.ts";
export { sqliteRows, type SqliteRowsOptions } from "./sqlite_rows.ts";
export { type SqliteStatement, type SqliteTransaction, withTransaction } from "./transaction.ts";
export { withBatch } from "./with_batch.ts";
export type { SqliteType, SqliteTypes } from "./column_types.ts";
export { sqliteTable, type SqliteTableOptions } from "./sqlite_table.ts";
export { type SqliteParentTable, type SqliteSqlOptions, toSqlText } from "./to_sql.ts";
export type { SqlOptions, SqlTable, SqlText } from "../../sql/mod.ts";
