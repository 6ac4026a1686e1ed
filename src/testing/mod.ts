/**
 * Helpers for the tests of apps that use Postern.
 *
 * @module
 */
export { type RouteEntry, unguardedRoutes } from "./unguarded_routes.ts";
