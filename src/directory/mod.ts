/** Groups, memberships and grants: what their rows mean, and how they are written. */
export {
  Ancestry,
  ancestryFor,
  checkDepth,
  loaderIn,
  type LoaderSource,
  MAX_DEPTH,
  namesParents,
  type RowLoader,
  type RowLoaders,
  type RowReader,
} from "./ancestry.ts";
export { keyOfNode, type ObjectNode } from "./object_node.ts";
export { AppRows, needRows } from "./app_rows.ts";
export { assign, type AssignInput, unassign } from "./assignment.ts";
export { objectsBeneath } from "./beneath.ts";
export { rowsNamed } from "./browse.ts";
export { type Catalogue, createCatalogue } from "./catalogue.ts";
export type { DirectoryChange } from "./changes.ts";
export { Closedness, closedTruth, keepsUpWith } from "./closedness.ts";
export {
  createCustomRoles,
  type CustomRoleChanges,
  type CustomRoles,
  definitionsOf,
  type NewCustomRole,
} from "./custom_roles.ts";
export {
  announce,
  type ChangeRecorder,
  type Directory,
  type Ending,
  type EntryMaker,
  findGroup,
  groupsById,
  loadingBetween,
  pathsAround,
  type Plan,
  RowsNeeded,
  subtreeOf,
  type Supervisor,
} from "./directory.ts";
export { idsByResource, planWithRoles, type RoleFetch } from "./fetch_plans.ts";
export { forget, type ForgetOptions } from "./forget_object.ts";
export { forgetUser, type ForgetUserOptions, isWithin } from "./forgetting.ts";
export type { AnyGrantOptions, GrantOptions, ObjectIn, RoleGrantOptions } from "./grant_options.ts";
export { type GrantQuery, listGrants } from "./grant_reads.ts";
export { type GivenObject, type GrantInput, type RoleInput, toGrantRows } from "./grant_rows.ts";
export { grant, grantMany, revoke, setRoles, type SetRolesResult } from "./grant_writes.ts";
export { grantedObjects } from "./granted_objects.ts";
export type {
  ExpiryOptions,
  GroupChanges,
  GroupFilters,
  MemberFilters,
  MembershipTerms,
  NewGroup,
} from "./group_options.ts";
export { createGroups, type Groups } from "./groups.ts";
export { findHolders, type Holders, listHolders } from "./holders.ts";
export type { PropertiesSchema } from "./input.ts";
export { isLastHolder, Keeper, keptEntries } from "./keep_one.ts";
export { isGone, loadInSlices } from "./lineage.ts";
export { looksAtParents, rememberLoaders, rememberTest, resolveParents } from "./parent_filters.ts";
export { createProfiles, type ProfileChanges, type Profiles } from "./profiles.ts";
export { pathOf, reaches, type Route, routesOf } from "./reach.ts";
export { Roster } from "./roster.ts";
export { type ResourceChange, type RowChange, type RowClaim, RowClaims } from "./row_claims.ts";
export { type Sharing, toPortions, withDefaults } from "./sharing.ts";
export type { Holder } from "./stored_holders.ts";
export { UserSpan } from "./user_span.ts";
export {
  type CatalogueName,
  type CustomRole,
  grantFromRow,
  type Label,
  type Membership,
  type Profile,
  toCustomRole,
  toGrant,
  toUserGroup,
} from "./views.ts";
