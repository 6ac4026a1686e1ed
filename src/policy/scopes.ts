import { invalid, show } from "../support/mod.ts";
import type { Definition, PermissionEntry } from "./definition.ts";
import { type ObjectKey, toObjectKey } from "./object_ref.ts";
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

/** Undefined for no ceiling. `null` and a missing id are refused, as they are for scopes. */
export function ceilingOf(definition: Definition, user: User): ObjectKey | undefined {
  const place = definition.userOptions.within?.(user);
  return place === undefined ? undefined : toObjectKey(definition, place, "within");
}

function patternsOf({ name, resource, action }: PermissionEntry): string[] {
  return [name, `${resource.name}.*`, `*.${action}`, "*.*"];
}

/** A scope that names nothing in the policy, as OAuth's "openid" does, allows nothing. */
export function isInScopes(
  { roles }: Definition,
  scopes: readonly string[],
  entry: PermissionEntry,
): boolean {
  const matches = patternsOf(entry);
  return scopes.some((scope) => matches.includes(scope) || roles.get(scope)?.gives.has(entry.name));
}

const patterns = new WeakMap<Definition, ReadonlySet<unknown>>();

/**
 * One of this policy's scopes that the user has, though the policy does not read them. A role's name
 * does not count, since "admin" is as likely a scope of some other service.
 */
export function unwiredScope(definition: Definition, user: User): string | undefined {
  const { scopes, scope } = user as { readonly scopes?: unknown; readonly scope?: unknown };
  const given = scopes ?? scope;
  if (given === undefined || definition.userOptions.scopes) return undefined;
  if (!patterns.has(definition)) {
    patterns.set(definition, new Set([...definition.permissions.values()].flatMap(patternsOf)));
  }
  const listed: unknown[] = typeof given === "string" ? given.split(/[\s,]+/) : [given].flat();
  return listed.find((one): one is string => patterns.get(definition)!.has(one));
}
