import { invalid, show } from "../support/mod.ts";
import type { Definition, PermissionEntry } from "./definition.ts";
import type { User } from "./user.ts";

/* The ceiling that an API key or a token puts on what its user may do. */

/** Undefined for no ceiling. */
export function scopesOf({ userOptions }: Definition, user: User): readonly string[] | undefined {
  const scopes: unknown = userOptions.scopes?.(user);
  if (scopes === undefined) return undefined;
  if (Array.isArray(scopes) && scopes.every((scope) => typeof scope === "string")) {
    return [...scopes];
  }
  // `null` is refused, since a key whose scopes were never filled in must not do everything.
  throw invalid(
    `Invalid scopes of the user ${
      show(scopes)
    }: expected an array of strings, or undefined for no limit`,
  );
}

/** A scope that names nothing in the policy, as OAuth's "openid" does, allows nothing. */
export function isInScopes(
  { roles }: Definition,
  scopes: readonly string[],
  { name, resource, action }: PermissionEntry,
): boolean {
  const matches = [name, `${resource.name}.*`, `*.${action}`, "*.*"];
  return scopes.some((scope) => matches.includes(scope) || roles.get(scope)?.gives.has(name));
}
