/**
 * Postern with Drizzle: a handle that does only what the user may, the app's rows, a store and lists.
 *
 * @module
 */
export { checkedDb, type CheckedDbOptions } from "./checked_db.ts";
export {
  type DrizzleDatabase,
  type DrizzleLoaders,
  drizzleLoaders,
  drizzleRows,
  drizzleStore,
  type DrizzleStoreOptions,
  type DrizzleTables,
  toDrizzle,
  type TransactionOf,
  withBatch,
  withTransaction,
} from "../stores/drizzle/mod.ts";
