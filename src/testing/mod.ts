/**
 * Helpers for the tests of apps that use Postern.
 *
 * @module
 */
export { assertCan, assertCannot } from "./assertions.ts";
export { render } from "./render.ts";
export { requestAs, type TestRequestInit } from "./request_as.ts";
export { testAuthz, type TestAuthzOptions } from "./test_authz.ts";
export { unguardedRoutes } from "./unguarded_routes.ts";
export {
  type AccessChange,
  accessTable,
  compareAccess,
  type ReviewOptions,
} from "./access_review.ts";
export { findRisks, type Risk } from "./find_risks.ts";
