// Times are shown and typed in the browser's zone, which a script puts in a cookie.
import { timeZone } from "@postern/authz";
import type { Context } from "hono";
import { getCookie } from "hono/cookie";

export const ZONE_SCRIPT = `document.cookie =
  "zone=" + Intl.DateTimeFormat().resolvedOptions().timeZone + "; path=/; max-age=31536000"`;

/** UTC without the cookie, or if this runtime does not know its zone. */
export function zoneOf(c: Context): string {
  try {
    return timeZone(getCookie(c, "zone") ?? "UTC").name;
  } catch {
    return "UTC";
  }
}
