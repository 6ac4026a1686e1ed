/** Puts a policy, a store and a journal together. */
export type {
  AssignOptions,
  Authz,
  AuthzOptions,
  Delegated,
  GrantFilters,
  PropertiesSchemas,
} from "./authz.ts";
export { createAuthz, untyped, UntypedAuthz } from "./create_authz.ts";
export { type HeldGrant, holdingsOf } from "./holdings_of.ts";
export { judgeLeavers, type Leaver, leaversOf, membershipsIn, refusalToForget } from "./leavers.ts";
export type { Settings } from "./settings.ts";
export type { RefusedHolder, WhoCan } from "./who_can.ts";
