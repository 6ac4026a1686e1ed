import type { Context } from "hono";
import type { Engine } from "../access/mod.ts";
import { loaderIn, type LoaderSource } from "../directory/mod.ts";
import { lookUp } from "../policy/mod.ts";
import { invalid, show } from "../support/mod.ts";

export type Loader = (id: string, c: Context) => unknown;

/** One argument of `guard.require`, made ready when the route is set up. */
export interface RouteCheck {
  readonly permission: string;
  readonly resource: string;
  readonly object?: {
    readonly parameter: string;
    readonly variable: string;
    /** Undefined where the authz loads the object, through its `rows`. */
    readonly load: Loader | undefined;
  };
}

function toCheck(
  given: unknown,
  loaders: Readonly<Record<string, Loader | undefined>>,
  engine: Engine | undefined,
): RouteCheck {
  const parts: unknown[] = Array.isArray(given) ? given : [given];
  const fits = Array.isArray(given) ? parts.length === 2 || parts.length === 3 : true;
  if (!fits || parts.some((part) => typeof part !== "string" || !part)) {
    throw invalid(
      `Cannot guard with ${show(given)}: expected "permission" or ["permission", "id"]`,
    );
  }
  const [permission, parameter, alias] = parts as [string, string?, string?];
  if (engine) lookUp(engine.definition.permissions, permission, "guard with");
  const resource = permission.split(".")[0]!;
  if (parameter === undefined) return { permission, resource };
  const load = loaderIn(loaders, resource);
  const check = { permission, resource, object: { parameter, variable: alias ?? resource, load } };
  if (engine || load !== undefined) checkLoadable(check, engine);
  return check;
}

export function checkLoadable({ permission, resource, object }: RouteCheck, engine?: Engine): void {
  if (
    object!.load === undefined ? engine?.rows?.has(resource) : typeof object!.load === "function"
  ) {
    return;
  }
  throw invalid(
    `Cannot guard with ${show([permission, object!.parameter])}: there is no loader; give ` +
      `createAuthz its table in "rows", or pass load.${resource} to createGuard`,
  );
}

/** `engine` is undefined when the authz is made for each request. */
export function toChecks(
  given: readonly unknown[],
  loaders: Readonly<Record<string, Loader | undefined>>,
  engine: Engine | undefined,
): RouteCheck[] {
  if (given.length === 0) throw invalid("guard.require needs a permission; see guard.signedIn()");
  const checks = given.map((check) => toCheck(check, loaders, engine));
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
export function guardLoadersOf(
  c: Context,
  loaders: Readonly<Record<string, Loader>>,
): LoaderSource {
  return {
    loaderFor(resource) {
      const load = loaderIn(loaders, resource);
      return load && ((ids) => Promise.all([...new Set(ids.map(String))].map((id) => load(id, c))));
    },
  };
}

/** One of those loaders, for `access.require`. */
export function finderOf(
  c: Context,
  loaders: Readonly<Record<string, Loader>>,
  resource: string,
): ((id: string) => unknown) | undefined {
  const load = loaderIn(loaders, resource);
  return load && ((id) => load(id, c));
}
