import { apiKey } from "@better-auth/api-key";
import type { AuthBridge } from "@postern/authz/better-auth";
import { drizzleAdapter } from "better-auth/adapters/drizzle";
import { APIError, createAuthMiddleware } from "better-auth/api";
import { betterAuth } from "better-auth/minimal";
import { organization } from "better-auth/plugins/organization";
import { nameInput } from "./inputs.ts";
import type { policy } from "./policy.ts";
import type { Settings } from "./services.ts";

/**
 * 600 requests a minute. This is a quota that refills, because better-auth's rate limit for keys
 * resets only after a whole idle minute, and so would lock out a script that polls steadily.
 */
export const KEY_QUOTA = { remaining: 600, refillAmount: 600, refillInterval: 60_000 };

/** better-auth takes any text as a name, and reads bytes that are not UTF-8 as U+FFFD. */
const checkNames = createAuthMiddleware(({ body }) => {
  const name = body?.name ?? body?.data?.name;
  if (name === undefined || (nameInput.safeParse(name).success && !name.includes("\ufffd"))) {
    return Promise.resolve();
  }
  throw new APIError("BAD_REQUEST", { message: "Give a name of 1 to 120 characters, in UTF-8." });
});

export function createAuth(settings: Settings, bridge: AuthBridge<typeof policy>) {
  return betterAuth({
    baseURL: settings.origin,
    secret: settings.secret,
    database: drizzleAdapter(settings.db, { provider: "sqlite" }),
    emailAndPassword: { enabled: true },
    user: { additionalFields: { superuser: { type: "boolean", required: false, input: false } } },
    // By default it is off unless NODE_ENV is "production", and each isolate counts by itself.
    rateLimit: { enabled: true, storage: "database" },
    advanced: { ipAddress: { ipAddressHeaders: [settings.ipHeader] } },
    hooks: { before: checkNames },
    plugins: [bridge.plugin(organization()), apiKey({ rateLimit: { enabled: false } })],
  });
}
