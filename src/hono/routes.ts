import type { Context } from "hono";
import type { RouterRoute } from "hono/types";

type MatchResult = readonly [readonly (readonly [readonly [unknown, RouterRoute]])[]];

/**
 * The routes that the request matched, or undefined if this Hono does not tell. `hono/route` reads
 * them under a symbol that is private to its own copy of Hono, which need not be the app's.
 */
export function routesOf({ req }: Context): RouterRoute[] | undefined {
  for (let owner = Object.getPrototypeOf(req); owner; owner = Object.getPrototypeOf(owner)) {
    for (const key of Object.getOwnPropertySymbols(owner)) {
      const result: MatchResult | undefined = Reflect.get(req, key);
      if (Array.isArray(result?.[0])) return result[0].map(([[, route]]) => route);
    }
  }
}
