/* Guards inside `every`, `some` and `except`, which keep their middleware in closures. */
import type { Context, Next } from "hono";
import { findTargetHandler } from "hono/utils/handler";
import { routesOf } from "./routes.ts";

/** On the stand-in for a context that `unguardedRoutes` passes: a guard calls it, and no more. */
export const PROBE: unique symbol = Symbol("postern probe");

/**
 * `some` tries the next branch only after a throw. A guard cannot tell whether there is one, and a
 * throw from the last would hand its refusal to the app's `onError`, after the journal is written.
 */
export const SOME_IS_NOT_OR =
  'Hono\'s some() tries nothing after a guard that refuses; write guard.any(a, b) for "a or b"';

/** Goes by Hono's error messages, which unlike function names survive minification. */
export function combinatorOf(handler: unknown): "some" | "every" | undefined {
  const source = `${handler}`;
  if (source.includes("No successful middleware found")) return "some";
  return source.includes("Unmet condition") ? "every" : undefined;
}

/** The combinator that is running a guard, given the `next` that the guard got. */
export function combinatorAround(c: Context, next: Next): "some" | "every" | undefined {
  if (next.name === "wrappedNext") return "some";
  const route = routesOf(c)?.[c.req.routeIndex];
  return route && combinatorOf(findTargetHandler(route.handler));
}
