import { apiKey } from "@better-auth/api-key";
import { drizzleAdapter } from "better-auth/adapters/drizzle";
import { betterAuth } from "better-auth/minimal";
import { organization } from "better-auth/plugins/organization";
import type { Database } from "./db/database.ts";

/**
 * The only endpoints of better-auth that browsers reach. Those of its plugins know nothing of the
 * policy: they would remove a member and leave what was shared with them. So the app's own guarded
 * routes call them through `auth.api`. A list of what is open stays safe when a plugin gains more.
 */
export const OPEN_ENDPOINTS = ["sign-up/email", "sign-in/email", "sign-out", "get-session"];

export function createAuth(db: Database, origin: string, secret: string) {
  return betterAuth({
    baseURL: origin,
    secret,
    database: drizzleAdapter(db, { provider: "sqlite" }),
    emailAndPassword: { enabled: true },
    plugins: [organization(), apiKey({ rateLimit: { timeWindow: 60_000, maxRequests: 600 } })],
  });
}

export type Auth = ReturnType<typeof createAuth>;
