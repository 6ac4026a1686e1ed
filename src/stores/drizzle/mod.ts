/**
 * The store, the rows and the lists on the app's Drizzle database. `checked/mod.ts` exports them.
 *
 * @module
 */
export type { DrizzleDatabase, DrizzleTables, TransactionOf } from "./database.ts";
export { drizzleRows } from "./drizzle_rows.ts";
export { drizzleStore, type DrizzleStoreOptions } from "./drizzle_store.ts";
export { type DrizzleLoaders, drizzleLoaders } from "./loaders.ts";
export { toDrizzle } from "./to_drizzle.ts";
export { withBatch, withTransaction } from "./transaction.ts";
