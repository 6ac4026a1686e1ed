/**
 * Postern on SQLite, through the app's own D1 binding, `node:sqlite` or better-sqlite3 connection.
 *
 * @module
 */
export type { D1Client, LocalClient, SqliteClient } from "./driver.ts";
export { sqliteStore, type SqliteStoreOptions } from "./sqlite_store.ts";
export { sqliteRows, type SqliteRowsOptions } from "./sqlite_rows.ts";
export { type SqliteStatement, type SqliteTransaction, withTransaction } from "./transaction.ts";
export { type D1Reply, withBatch } from "./with_batch.ts";
export type { SqliteType, SqliteTypes } from "./column_types.ts";
export { sqliteTable, type SqliteTableOptions } from "./sqlite_table.ts";
export { type SqliteParentTable, type SqliteSqlOptions, toSqlText } from "./to_sql.ts";
export type { SqlOptions, SqlTable, SqlText } from "../../sql/mod.ts";
