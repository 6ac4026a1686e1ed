import type { Context } from "hono";
import type { Access, Guard } from "@postern/authz";
import type { Inventory } from "./inventory.ts";
import type { policy } from "./policy.ts";

export type AppGuard = Guard<typeof policy>;

export interface AppEnv {
  Variables: {
    access: Access<typeof policy>;
    inventory: Inventory;
    secureHeadersNonce?: string;
  };
}

/** For helpers that serve several routes, whose contexts each have a type of their own. */
export function variablesOf(c: Context): AppEnv["Variables"] {
  return (c as Context<AppEnv>).var;
}
