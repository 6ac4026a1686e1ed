/* What the Drizzle store needs of this one. It is no entry point, and nothing else may import it. */
export { plainColumn, sqliteColumn } from "./column_types.ts";
export { SQLITE, withinLimit } from "./dialect.ts";
export { transactions } from "./local_driver.ts";
export { sqliteStore } from "./sqlite_store.ts";
export { sqliteReading } from "./reading.ts";
export { type SqliteTransaction, withTransaction } from "./transaction.ts";
export { withBatch } from "./with_batch.ts";
export { optionsOf, watched } from "./watching.ts";
