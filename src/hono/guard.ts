import type { Context, MiddlewareHandler } from "hono";
import type { Checker } from "../access/checker.ts";
import { PermissionDenied } from "../access/permission_denied.ts";
import { authorityOf } from "../authz/create_authz.ts";
import { lookUp } from "../policy/definition.ts";
import { checkKeys, invalid, isRecord, PosternError, show } from "../policy/errors.ts";
import { isId } from "../policy/ids.ts";
import type { AnyPolicy } from "../policy/policy.ts";
import { type Loader, parameterOf, type RouteCheck, toChecks } from "./checks.ts";
import type { Guard, GuardOptions, RefusalOptions, RouteOptions } from "./guard_types.ts";
import { forbidden, notFound, REFUSAL_KEYS, refusalOptions, unauthorized } from "./refusal.ts";

/** Marks the middleware that `unguardedRoutes` accepts. */
export const GUARDS: symbol = Symbol.for("postern.guards");

/** What one guard knows about one request. */
interface Visit {
  readonly access: Checker;
  /** By resource and the id as the URL spells it. */
  loaded?: Map<string, unknown>;
}

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === "function";
}

/** Hono passes only an `Error` to `onError`. */
function toError(thrown: unknown): Error {
  if (thrown instanceof Error) return thrown;
  return new PosternError("rule", `A rule or a loader threw ${show(thrown)}`, { cause: thrown });
}

/** Runs the checks of one route, and returns the refusal if there is one. */
async function inspect(
  c: Context,
  visit: Visit,
  checks: readonly RouteCheck[],
  options: RefusalOptions,
): Promise<Response | undefined> {
  const { access } = visit;
  const { scope } = access;
  const refuse = (denied: PermissionDenied, loaded: boolean) =>
    // With "hide", a 401 for an object that was found would tell that it exists.
    access.user === null && !(loaded && options.onDenied === "hide")
      ? unauthorized(c, options)
      : forbidden(c, denied, options);

  const ids = checks.map((check) => check.object && parameterOf(c, check, check.object.parameter));
  for (const [index, { permission, resource }] of checks.entries()) {
    const entry = access.entry(permission);
    if (scope.inactive || (access.user === null && !scope.standing(entry))) {
      const denial = (await access.denial(permission))!;
      return await refuse(new PermissionDenied(denial.reason, denial), false);
    }
    // Should an earlier check read the store, this object's grants come along.
    if (index > 0 && isId(ids[index])) scope.grants?.expect(resource, ids[index]!);
  }

  for (const [index, { permission, resource, object }] of checks.entries()) {
    let found: unknown;
    if (object) {
      const id = ids[index]!;
      const key = `${resource}.${id}`;
      found = visit.loaded?.get(key) ?? (isId(id) ? object.load(id, c) : null);
      if (isThenable(found)) found = await found;
      if (found === null || found === undefined) return await notFound(c);
      (visit.loaded ??= new Map()).set(key, found);
    }
    const pending = object ? access.denial(permission, found) : access.denial(permission);
    const denial = pending && await pending;
    if (denial) return await refuse(new PermissionDenied(denial.reason, denial), !!object);
    if (object) c.set(object.variable, found);
  }
}

/**
 * Makes the middleware that protects routes.
 *
 * ```ts
 * import { createAuthz, createGuard, definePolicy, resource } from "@postern/authz";
 * import { Hono } from "hono";
 *
 * const policy = definePolicy({ resources: { note: resource<{ id: string; text: string }>() } });
 * const guard = createGuard({
 *   authz: createAuthz({ policy }),
 *   user: (c) => c.get("user"),
 *   load: { note: (id) => ({ id, text: "Hello" }) },
 * });
 *
 * new Hono().get("/notes/:id", guard.require(["note.view", "id"]), (c) => c.text(c.var.note.text));
 * ```
 */
export function createGuard<P extends AnyPolicy>(options: GuardOptions<P>): Guard<P> {
  checkKeys(options, ["authz", "user", "load", ...REFUSAL_KEYS], "create a guard");
  const { authz, user } = options;
  if (typeof user !== "function") throw invalid('Cannot create a guard: "user" must be a function');
  const definition = typeof authz === "function"
    ? undefined
    : authorityOf(authz).settings.definition;
  const loaders = (options.load ?? {}) as Record<string, Loader>;
  for (const name of Object.keys(loaders)) {
    if (definition) lookUp(definition.resources, name, "load", "resource");
  }
  refusalOptions(options);
  const visits = new WeakMap<Context, Visit>();

  function begin(c: Context): Visit | Promise<Visit> {
    const enter = (visit: Visit) => {
      c.set("access", visit.access);
      return visit;
    };
    const create = (found: unknown) => {
      const authority = authorityOf(typeof authz === "function" ? authz(c) : authz);
      const visit = { access: authority.for(found as null) };
      visits.set(c, visit);
      return enter(visit);
    };
    const known = visits.get(c);
    if (known) return enter(known);
    const found = user(c);
    return isThenable(found) ? Promise.resolve(found).then(create) : create(found);
  }

  function gate(
    decide?: (c: Context, visit: Visit) => Response | undefined | Promise<Response | undefined>,
  ): MiddlewareHandler {
    return async function guard(c, next) {
      try {
        const begun = begin(c);
        const visit = begun instanceof Promise ? await begun : begun;
        const refusal = decide && await decide(c, visit);
        if (refusal) return refusal;
      } catch (thrown) {
        throw toError(thrown);
      }
      await next();
    };
  }

  const marked = (middleware: MiddlewareHandler) => Object.assign(middleware, { [GUARDS]: true });

  return {
    middleware: gate(),
    require(...given: unknown[]) {
      const route = (isRecord(given.at(-1)) ? given.pop() : {}) as RouteOptions;
      checkKeys(route, REFUSAL_KEYS, "guard a route");
      const checks = toChecks(given, loaders, definition);
      const merged = refusalOptions(options, route);
      return marked(gate((c, visit) => inspect(c, visit, checks, merged)));
    },
    signedIn(route: RefusalOptions = {}) {
      checkKeys(route, REFUSAL_KEYS, "guard a route");
      const merged = refusalOptions(options, route);
      return marked(gate((c, { access }) => {
        if (access.user === null) return unauthorized(c, merged);
        if (access.scope.inactive) {
          return forbidden(c, new PermissionDenied("The user is inactive."), merged);
        }
      }));
    },
    public: () => marked(gate()),
  } as Guard<P>;
}
