/**
 * Typed, in-process authorization for Hono: may they, which rows, why, and who did what.
 *
 * @module
 */

// Policies
export {
  allOf,
  anyOf,
  type AnyPolicy,
  because,
  type BuiltInResources,
  type CarriedRole,
  type Condition,
  definePolicy,
  describePolicy,
  type Explanation,
  type Grant,
  granted,
  type Grantee,
  type Group,
  type GroupScoped,
  hasRole,
  type Holding,
  inGroup,
  not,
  type ObjectRef,
  parent,
  type Permission,
  type PermissionDescription,
  type Policy,
  type PolicyDescription,
  type PolicyOptions,
  type Resource,
  resource,
  type ResourceDescription,
  type ResourceOptions,
  type RoleDescription,
  type RoleName,
  type RoleRow,
  type RolesFromEntry,
  type RuleContext,
  type RuleTrace,
  type StandardAction,
  type User,
  type UserGroup,
  type UserOptions,
  userType,
  where,
  whereUser,
} from "./src/policy/mod.ts";
export { type Id, PosternError } from "./src/support/mod.ts";

// Checks
export {
  type Access,
  Logbook,
  PermissionDenied,
  type UpdateCheckOptions,
} from "./src/access/mod.ts";
export {
  type AssignOptions,
  type Authz,
  type AuthzOptions,
  createAuthz,
  type Delegated,
  type GrantFilters,
  type HeldGrant,
  holdingsOf,
  type PropertiesSchemas,
  type RefusedHolder,
  type WhoCan,
} from "./src/authz/mod.ts";

// Groups and grants
export type {
  Catalogue,
  CustomRole,
  CustomRoleChanges,
  CustomRoles,
  DirectoryChange,
  ForgetOptions,
  ForgetUserOptions,
  GroupChanges,
  GroupFilters,
  Groups,
  Holder,
  Holders,
  Label,
  MemberFilters,
  Membership,
  NewCustomRole,
  NewGroup,
  Profile,
  ProfileChanges,
  Profiles,
  Sharing,
} from "./src/directory/mod.ts";
export type { GrantOptions, ObjectIn, RoleGrantOptions } from "./src/directory/mod.ts";
export type { Listing, ListOptions } from "./src/support/mod.ts";
export type { RowSource, Store } from "./src/storage/mod.ts";
export type { Actor, WriteOptions } from "./src/policy/mod.ts";
export { memoryRows, memoryStore } from "./src/stores/memory/mod.ts";

// The journal
export { journalNote } from "./src/hono/mod.ts";
export {
  type DescribeOptions,
  type Journal,
  type JournalEntry,
  type JournalFault,
  type JournalFilters,
  type JournalNote,
  type JournalOptions,
  type JournalPage,
  type JournalWriter,
  logWriter,
  type LogWriterOptions,
  type NewJournalEntry,
  type PurgeResult,
  type SealOptions,
  type SealResult,
  type SealStatus,
  type Verification,
  type VerifyOptions,
} from "./src/journal/mod.ts";

// Records and pages
export {
  archived,
  type Audited,
  createdStamp,
  createRecords,
  isOwnedBy,
  ownedBy,
  type RecordList,
  type RecordMethods,
  type RecordQuery,
  type Records,
  type RecordsOptions,
  type RowOf,
  unarchived,
  updatedStamp,
} from "./src/records/mod.ts";
export { RecordError, type RecordTable } from "./src/storage/mod.ts";
export { memoryTable } from "./src/stores/memory/mod.ts";
export {
  createPager,
  EmptyPage,
  getPage,
  type Page,
  type PageOptions,
  type Pager,
  type PageSource,
} from "./src/ui/mod.ts";
export { matchesSearch } from "./src/support/mod.ts";

// Hono
export {
  addMessage,
  ajaxLoginRequired,
  ajaxResponse,
  type Check,
  createGuard,
  type CsrfOptions,
  csrfProtection,
  csrfToken,
  type FoundObject,
  type Guard,
  type GuardContext,
  guardContext,
  type GuardEnv,
  type GuardMiddleware,
  type GuardOptions,
  isAjax,
  type Loaded,
  type Message,
  messages,
  readJson,
  type RefusalOptions,
  type RouteOptions,
  takeMessages,
} from "./src/hono/mod.ts";

// Pages and forms
export {
  type BoundForm,
  Checkbox,
  createFormComponents,
  CsrfField,
  CsrfScript,
  type CsrfScriptProps,
  defineForm,
  type Field,
  type FieldOptions,
  type FieldParts,
  type FieldProps,
  Form,
  type FormComponentOptions,
  type FormComponents,
  type FormDefinition,
  FormField,
  FormFields,
  type FormOptions,
  type FormProps,
  type FormUse,
  type FormView,
  handleOnce,
  IfNotPerm,
  IfPerm,
  type IfPermProps,
  Messages,
  Paginate,
  type PaginateProps,
  type ResourceForm,
  type TimeZone,
  timeZone,
  timeZoneSchema,
  type ZonedTime,
} from "./src/ui/mod.ts";
