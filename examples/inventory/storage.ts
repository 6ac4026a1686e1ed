import { memoryStore, type Store } from "@postern/authz";

/** The store that the environment names. Drivers are loaded only when they are needed. */
export async function openStore(env: Record<string, string | undefined>): Promise<Store> {
  const { DATABASE_URL, UPSTASH_REDIS_REST_URL: url, UPSTASH_REDIS_REST_TOKEN: token } = env;
  if (DATABASE_URL) {
    const { default: postgres } = await import("postgres");
    const { postgresStore } = await import("@postern/authz/postgres");
    return postgresStore(postgres(DATABASE_URL));
  }
  if (!url && !token) return memoryStore();
  if (!url || !token) throw new Error("Set both UPSTASH_REDIS_REST_URL and its _TOKEN");
  const { Redis } = await import("@upstash/redis");
  const { redisStore } = await import("@postern/authz/redis");
  return redisStore(new Redis({ url, token }));
}
