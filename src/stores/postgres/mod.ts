/**
 * Postern on Postgres, through the app's own postgres.js client.
 *
 * @module
 */
export { postgresStore, type PostgresStoreOptions } from "./postgres_store.ts";
export { withTransaction } from "./transaction.ts";
