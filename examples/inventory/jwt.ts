import type { Context } from "hono";
import { getCookie } from "hono/cookie";
import { verify } from "hono/jwt";
import * as v from "valibot";
import { timeZoneSchema } from "@postern/authz";
import type { Staff } from "./model.ts";

const Claims = v.object({
  sub: v.pipe(v.string(), v.nonEmpty()),
  tenant: v.string(),
  // Hono checks `exp` only if it is there.
  exp: v.number(),
  name: v.optional(v.string()),
  superuser: v.optional(v.boolean()),
  zoneinfo: v.fallback(v.optional(timeZoneSchema()), undefined),
});

/** Reads the user from an HS256 token, sent as a bearer token or in the `session` cookie. */
export function jwtUser(secret: string): (c: Context) => Promise<Staff | null> {
  return async (c) => {
    const token = c.req.header("authorization")?.match(/^Bearer (.+)$/i)?.[1] ??
      getCookie(c, "session");
    const claims = v.safeParse(
      Claims,
      token && await verify(token, secret, "HS256").catch(() => null),
    );
    if (!claims.success) return null;
    const { sub, tenant, name, superuser, zoneinfo } = claims.output;
    return { id: sub, tenant, label: name, superuser, timeZone: zoneinfo };
  };
}
