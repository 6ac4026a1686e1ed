import type { Context } from "hono";
import { loaderIn, type LoaderSource } from "../directory/mod.ts";
import { type Definition, lookUp } from "../policy/mod.ts";
import { invalid, show } from "../support/mod.ts";

export type Loader = (id: string, c: Context) => unknown;

/** One argument of `guard.require`, made ready when the route is set up. */
export interface RouteCheck {
  readonly permission: string;
  readonly resource: string;
  readonly object?: {
    readonly parameter: string;
    readonly variable: string;
    readonly load: Loader;
  };
}

function toCheck(
  given: unknown,
  loaders: Readonly<Record<string, Loader | undefined>>,
  definition: Definition | undefined,
): RouteCheck {
  const parts: unknown[] = Array.isArray(given) ? given : [given];
  const fits = Array.isArray(given) ? parts.length === 2 || parts.length === 3 : true;
  if (!fits || parts.some((part) => typeof part !== "string" || !part)) {
    throw invalid(
      `Cannot guard with ${show(given)}: expected "permission" or ["permission", "id"]`,
    );
  }
  const [permission, parameter, alias] = parts as [string, string?, string?];
  if (definition) lookUp(definition.permissions, permission, "guard with");
  const resource = permission.split(".")[0]!;
  if (parameter === undefined) return { permission, resource };
  const load = loaderIn(loaders, resource);
  if (typeof load !== "function") {
    throw invalid(
      `Cannot guard with ${show(given)}: there is no loader; pass load.${resource} to createGuard`,
    );
  }
  return { permission, resource, object: { parameter, variable: alias ?? resource, load } };
}

/** `definition` is undefined when the authz is made for each request. */
export function toChecks(
  given: readonly unknown[],
  loaders: Readonly<Record<string, Loader | undefined>>,
  definition: Definition | undefined,
): RouteCheck[] {
  if (given.length === 0) throw invalid("guard.require needs a permission; see guard.signedIn()");
  const checks = given.map((check) => toCheck(check, loaders, definition));
  const sources = new Map([["access", ""]]);
  for (const { permission, resource, object } of checks) {
    if (!object) continue;
    const { variable, parameter } = object;
    const source = `${resource}.${parameter}`;
    if ((sources.get(variable) ?? source) !== source) {
      throw invalid(
        `Cannot guard with ${show([permission, parameter])}: the variable ${show(variable)} is ` +
          "taken; name another as the third element",
      );
    }
    sources.set(variable, source);
  }
  return checks;
}

export function parameterOf(c: Context, check: RouteCheck, name: string): string {
  const value = c.req.param(name);
  if (value !== undefined) return value;
  throw invalid(`Cannot check ${show(check.permission)}: the route has no parameter ${show(name)}`);
}

/** Serves a request's access with the guard's loaders, which take one id, as text. */
export function lenderOf(c: Context, loaders: Readonly<Record<string, Loader>>): LoaderSource {
  return {
    loaderFor(resource) {
      const load = loaderIn(loaders, resource);
      return load && ((ids) => Promise.all([...new Set(ids.map(String))].map((id) => load(id, c))));
    },
  };
}
