/** Puts a policy, a store and a journal together. */
export type {
  AssignOptions,
  Authz,
  AuthzOptions,
  GrantFilters,
  GrantOptions,
  ObjectIn,
  PropertiesSchemas,
  RoleGrantOptions,
} from "./authz.ts";
export { createAuthz, type Settings, untyped, UntypedAuthz } from "./create_authz.ts";
