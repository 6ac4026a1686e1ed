import type { Context } from "hono";
import { invalid } from "../support/mod.ts";

const MIN_SECRET_LENGTH = 32;

/**
 * A secret, or on Workers, where secrets come with the request, a function that gets it.
 * @internal
 */
export type Secret = string | ((c: Context) => string);

/** Makes a key for one purpose, so that what is signed for another is never valid for this one. */
export function keyFor(secret: Secret, purpose: string): (c: Context) => string {
  const checked = (value: unknown): string => {
    if (typeof value === "string" && value.length >= MIN_SECRET_LENGTH) {
      return `${purpose}\n${value}`;
    }
    throw invalid(
      `Invalid secret for ${purpose}: expected at least ${MIN_SECRET_LENGTH} characters`,
    );
  };
  if (typeof secret === "function") return (c) => checked(secret(c));
  const key = checked(secret);
  return () => key;
}

/** The name and options of one of Postern's cookies. Over https no subdomain can plant it. */
export function cookieFor(
  c: Context,
  name: string,
): readonly [string, { path: string; httpOnly: true; sameSite: "Lax"; secure: boolean }] {
  const secure = c.req.url.startsWith("https:");
  return [secure ? `__Host-${name}` : name, { path: "/", httpOnly: true, sameSite: "Lax", secure }];
}
