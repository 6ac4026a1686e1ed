/** Groups, memberships and grants: what their rows mean, and how they are written. */
export { assign, type AssignInput, unassign } from "./assignment.ts";
export { type Catalogue, type CatalogueName, createCatalogue, type Label } from "./catalogue.ts";
export type { DirectoryChange } from "./changes.ts";
export {
  announce,
  type ChangeRecorder,
  type Directory,
  groupsById,
  noSuchGroup,
  type PendingEntries,
  subtreeOf,
} from "./directory.ts";
export {
  type GrantQuery,
  type Holder,
  type Holders,
  listGrants,
  listHolders,
} from "./grant_reads.ts";
export { type GrantInput, REACHES, toGrantRows } from "./grant_rows.ts";
export { forget, forgetUser, grant, grantMany, revoke } from "./grant_writes.ts";
export { grantedObjects } from "./granted_objects.ts";
export {
  createGroups,
  type ExpiryOptions,
  type GroupChanges,
  type GroupFilters,
  type Groups,
  type MemberFilters,
  type MembershipTerms,
  type NewGroup,
} from "./groups.ts";
export type { PropertiesSchema } from "./input.ts";
export { createProfiles, type Profile, type ProfileChanges, type Profiles } from "./profiles.ts";
export { pathOf, reaches, type Route, routesOf } from "./reach.ts";
export { AUDIENCES, type Portion, sharedGrants, type Sharing, toPortions } from "./sharing.ts";
export { type Membership, toGrant, toGroup, toMembership, toUserGroup } from "./views.ts";
