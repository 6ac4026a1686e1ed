/**
 * Postern on Redis, through the app's own Upstash client.
 *
 * @module
 */
export { redisStore, type RedisStoreOptions } from "./redis_store.ts";
export { redisTable } from "./redis_table.ts";
