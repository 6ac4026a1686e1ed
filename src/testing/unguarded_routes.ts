import { findTargetHandler, isMiddleware } from "hono/utils/handler";
import { combinatorOf, GUARDS, PROBE, type RouteCheck, SOME_IS_NOT_OR } from "../hono/mod.ts";
import { invalid } from "../support/mod.ts";

/**
 * One entry of a Hono app's `routes`.
 * @internal
 */
export interface RouteEntry {
  /** The method, or `"ALL"`. */
  readonly method: string;
  /** The pattern. */
  readonly path: string;
  /** The handler or middleware. */
  readonly handler: (...args: never[]) => unknown;
}

/** Whether every path that `route` matches is matched by `guard`. In doubt, no. */
function covers(guard: string, route: string): boolean {
  const patterns = guard.split("/");
  const segments = route.split("/");
  for (const [index, pattern] of patterns.entries()) {
    if (pattern === "*" && index === patterns.length - 1) return true;
    const segment = segments[index];
    if (segment === undefined) return false;
    const anyOne = pattern === "*" || /^:\w+$/.test(pattern);
    // A parameter with a pattern may span segments, and an optional one may be absent.
    if (pattern !== segment && !(anyOne && /^[^*{?]+$/.test(segment))) return false;
  }
  return patterns.length === segments.length;
}

/**
 * The checks of the guard that a handler leads straight to, if it is an `every`. The only way to look inside is to
 * call it, so it gets a context that stops the first guard, and anything else that would use it.
 */
function checksInside({ method, path, handler }: RouteEntry): readonly RouteCheck[] | undefined {
  const combinator = combinatorOf(handler);
  if (!combinator) return undefined;
  let checks: readonly RouteCheck[] | undefined;
  const met: ("guard" | "other")[] = [];
  const stop = (who: "guard" | "other") => (found?: readonly RouteCheck[]): never => {
    if (met.push(who) === 1 && who === "guard") checks = found;
    throw new Error("unguardedRoutes makes no request");
  };
  const only = (known: object) =>
    new Proxy(known, { get: (_, key) => key in known ? Reflect.get(known, key) : stop("other")() });
  const context = only({ req: only({ routeIndex: 0 }), [PROBE]: stop("guard") });
  Promise.resolve(handler(context as never, stop("other") as never)).catch(() => {});
  // Only `some` carries on after a guard has thrown.
  if (met.slice(0, -1).includes("guard")) {
    throw invalid(`Cannot tell what guards ${method} ${path}: ${SOME_IS_NOT_OR}`);
  }
  return combinator === "every" ? checks : undefined;
}

/** The routes without a guard, and the checks that come before each of the others. */
export function surveyRoutes(
  app: { readonly routes: readonly RouteEntry[] },
): { unguarded: Set<string>; guarded: Map<string, RouteCheck[]> } {
  // A sub-app with its own `onError` has its handlers wrapped.
  const routes = app.routes.map((route) => ({
    ...route,
    handler: findTargetHandler(route.handler) as RouteEntry["handler"],
  }));
  const guards: (Pick<RouteEntry, "method" | "path"> & { checks: readonly RouteCheck[] })[] = [];
  const unguarded = new Set<string>();
  const guarded = new Map<string, RouteCheck[]>();
  for (const [index, { method, path, handler }] of routes.entries()) {
    const checks: readonly RouteCheck[] | undefined = Reflect.get(handler, GUARDS) ??
      checksInside({ method, path, handler });
    if (checks) {
      guards.push({ method, path, checks });
      continue;
    }
    const following = routes[index + 1];
    const passesOn = isMiddleware(handler) &&
      (method === "ALL" || (following?.method === method && following.path === path));
    if (passesOn) continue;
    const before = guards.filter((guard) =>
      (guard.method === "ALL" || guard.method === method) && covers(guard.path, path)
    );
    if (before.length === 0) unguarded.add(`${method} ${path}`);
    else guarded.set(`${method} ${path}`, before.flatMap(({ checks }) => checks));
  }
  return { unguarded, guarded };
}

/**
 * The routes, as `"GET /path"`, that have no `guard.require`, `guard.signedIn`, `guard.any` or
 * `guard.public` before their handler. An app's tests assert that there are none.
 */
export function unguardedRoutes(app: { readonly routes: readonly RouteEntry[] }): string[] {
  return [...surveyRoutes(app).unguarded];
}
