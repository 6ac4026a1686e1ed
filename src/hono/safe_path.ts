import type { Context } from "hono";
import type { SecretTest } from "../journal/mod.ts";
import { REDACTED } from "../support/mod.ts";
import { routesOf } from "./routes.ts";

/** The request's path, without the route parameters that hold a secret. */
export function safePath(c: Context, isSecret: SecretTest): string {
  const segments = c.req.path.split("/");
  const routes = routesOf(c);
  if (!routes) return REDACTED;
  for (const route of routes) {
    for (const [index, pattern] of route.path.split(/\/(?![^{]*\})/).entries()) {
      const [, name, regex] = /^:([^{?]+)(\{)?/.exec(pattern) ?? [];
      // A parameter with a pattern of its own may take in the rest of the path.
      if (name && isSecret(name)) segments.fill(REDACTED, index, regex ? undefined : index + 1);
    }
  }
  return segments.join("/");
}
