/**
 * Typed, in-process authorization for Hono: may they, which rows, why, and who did what.
 *
 * @module
 */

// Policies
export { allOf, anyOf, granted, inGroup, not, where } from "./src/policy/conditions.ts";
export type { Condition } from "./src/policy/conditions.ts";
export { PosternError } from "./src/policy/errors.ts";
export type { Explanation, Grant, Grantee, Holding, RuleTrace } from "./src/policy/explanation.ts";
export type { Group, UserGroup } from "./src/policy/group.ts";
export type { Id } from "./src/policy/ids.ts";
export { definePolicy } from "./src/policy/policy.ts";
export type {
  AnyPolicy,
  Permission,
  Policy,
  PolicyOptions,
  RuleContext,
} from "./src/policy/policy.ts";
export { resource } from "./src/policy/resource.ts";
export type { Resource, ResourceOptions, StandardAction } from "./src/policy/resource.ts";
export { userType } from "./src/policy/user.ts";
export type { User } from "./src/policy/user.ts";
export type { BuiltInResources, GroupScoped } from "./src/policy/built_ins.ts";

// Checks
export type { Access } from "./src/access/access.ts";
export { Logbook } from "./src/access/logbook.ts";
export { PermissionDenied } from "./src/access/permission_denied.ts";
export type {
  AssignOptions,
  Authz,
  AuthzOptions,
  GrantFilters,
  GrantOptions,
  PropertiesSchemas,
} from "./src/authz/authz.ts";
export { createAuthz } from "./src/authz/create_authz.ts";

// Groups and grants
export type { DirectoryChange } from "./src/directory/changes.ts";
export type { Holder, Holders } from "./src/directory/grant_reads.ts";
export type { Listing, ListOptions } from "./src/directory/paging.ts";
export type { Profile, ProfileChanges, Profiles } from "./src/directory/profiles.ts";
export type { Sharing } from "./src/directory/sharing.ts";
export type { Store } from "./src/directory/store.ts";
export type { Membership } from "./src/directory/views.ts";
export type { Actor, WriteOptions } from "./src/directory/directory.ts";
export type { Catalogue, Label } from "./src/directory/catalogue.ts";
export type {
  GroupChanges,
  GroupFilters,
  Groups,
  MemberFilters,
  NewGroup,
} from "./src/directory/groups.ts";
export { memoryStore } from "./src/stores/memory/memory_store.ts";

// The journal
export { journalNote } from "./src/hono/journal_note.ts";
export type { JournalEntry } from "./src/journal/entry.ts";
export type {
  Journal,
  JournalFilters,
  JournalPage,
  NewJournalEntry,
  PurgeResult,
  SealOptions,
  SealResult,
  SealStatus,
  VerifyOptions,
} from "./src/journal/journal.ts";
export type { JournalOptions } from "./src/journal/recorder.ts";
export type { JournalFault, Verification } from "./src/journal/verify.ts";
export { logWriter } from "./src/journal/writers.ts";
export type { JournalWriter, LogWriterOptions } from "./src/journal/writers.ts";
export type { JournalNote } from "./src/journal/batch.ts";

// Records and pages
export { createdStamp, isOwnedBy, ownedBy, updatedStamp } from "./src/records/audit.ts";
export type { Audited } from "./src/records/audit.ts";
export { archived, unarchived } from "./src/records/archive.ts";
export { createRecords } from "./src/records/create_records.ts";
export { RecordError } from "./src/records/record_error.ts";
export type {
  RecordList,
  RecordMethods,
  RecordQuery,
  Records,
  RecordsOptions,
  RowOf,
} from "./src/records/records.ts";
export type { RecordTable } from "./src/records/table.ts";
export { memoryTable } from "./src/stores/memory/memory_table.ts";
export { createPager, EmptyPage, getPage } from "./src/ui/pagination.ts";
export type { Page, PageOptions, Pager, PageSource } from "./src/ui/pagination.ts";

// Hono
export { createGuard } from "./src/hono/guard.ts";
export type {
  Check,
  Guard,
  GuardEnv,
  GuardMiddleware,
  GuardOptions,
  Loaded,
  RefusalOptions,
  RouteOptions,
} from "./src/hono/guard_types.ts";
export { ajaxLoginRequired, ajaxResponse } from "./src/hono/ajax.ts";
export { csrfProtection, csrfToken } from "./src/hono/csrf.ts";
export type { CsrfOptions } from "./src/hono/csrf.ts";
export { addMessage, messages, takeMessages } from "./src/hono/messages.ts";
export type { Message } from "./src/hono/messages.ts";
export { isAjax } from "./src/hono/request.ts";

// Pages and forms
export { CsrfField, CsrfScript } from "./src/ui/csrf.tsx";
export type { CsrfScriptProps } from "./src/ui/csrf.tsx";
export {
  Checkbox,
  createFormComponents,
  Form,
  FormField,
  FormFields,
} from "./src/ui/forms/components.tsx";
export type {
  FieldParts,
  FieldProps,
  FormComponentOptions,
  FormComponents,
  FormProps,
} from "./src/ui/forms/components.tsx";
export { defineForm } from "./src/ui/forms/define_form.ts";
export type {
  BoundForm,
  Field,
  FieldOptions,
  FormDefinition,
  FormOptions,
  FormUse,
  FormView,
} from "./src/ui/forms/form.ts";
export { Messages } from "./src/ui/messages.tsx";
export { Paginate } from "./src/ui/paginate.tsx";
export type { PaginateProps } from "./src/ui/paginate.tsx";
export { IfNotPerm, IfPerm } from "./src/ui/permissions.tsx";
export type { IfPermProps } from "./src/ui/permissions.tsx";
export { timeZone, timeZoneSchema } from "./src/ui/time_zone.ts";
export type { TimeZone, ZonedTime } from "./src/ui/time_zone.ts";
