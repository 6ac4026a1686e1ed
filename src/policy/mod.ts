/** Definitions, roles and conditions. It is pure: nothing here reads or waits. */
export { type Actor, isAccess, userOf, type WriteOptions } from "./actor.ts";
export { follow } from "./branches.ts";
export { type BuiltInResources, type GroupScoped, SUBTREE_RESOURCES } from "./built_ins.ts";
export { exceptedIn, stops } from "./closed.ts";
export {
  allows,
  type Column,
  type ColumnKind,
  holdsNumbers,
  mismatch,
  suits,
  type Table,
  type Tables,
} from "./columns.ts";
export {
  type Compiled,
  type Facts,
  LACKING,
  leavesOf,
  negate,
  NO,
  type Outcome,
  type Place,
  testUser,
  WAITING,
  YES,
} from "./compile.ts";
export {
  allOf,
  anyOf,
  because,
  type Condition,
  type ConditionNode,
  granted,
  inGroup,
  not,
  type ParentRowNode,
  toNode,
  where,
} from "./conditions.ts";
export type { Definition, PermissionEntry, RowRole } from "./definition.ts";
export {
  describePolicy,
  type PermissionDescription,
  type PolicyDescription,
  type ResourceDescription,
  type RoleDescription,
} from "./description.ts";
export {
  isDraft,
  isUnchanged,
  overlay,
  parentsOfStub,
  stubOf,
  UNSAVED,
  valuesIn,
} from "./drafts.ts";
export type {
  AnyGrantee,
  DecisionStep,
  Everyone,
  Explanation,
  Grant,
  Grantee,
  Holding,
  RoleRow,
  RuleTrace,
} from "./explanation.ts";
export type { FieldNode, Operator } from "./field_node.ts";
export {
  expectedValue,
  fieldOf,
  fieldTruth,
  ordersByNumeral,
  UNKNOWN,
  whenTruth,
} from "./fields.ts";
export { type Filter, subqueryError, toFilter, toPredicate } from "./filter.ts";
export type { BeneathNode, Level, StoredGrants } from "./filter_nodes.ts";
export type { Group, UserGroup } from "./group.ts";
export { lookUp } from "./names.ts";
export { ObjectMap } from "./object_map.ts";
export {
  describeObject,
  identityOf,
  type ObjectKey,
  type ObjectRef,
  toObjectId,
  toObjectKey,
  toRef,
  toRolePlace,
} from "./object_ref.ts";
export { checkObject, isKind, objectIdOf } from "./objects.ts";
export { linkTo, linkValue } from "./parents.ts";
export {
  type Action,
  type AnyPolicy,
  definePolicy,
  definitionOf,
  type LogArguments,
  type ObjectArgument,
  type ObjectOf,
  type OpenOf,
  type Permission,
  type Policy,
  type PolicyOptions,
  type ResourceName,
  type ResourceOf,
  type ResourcesOf,
  type RoleName,
  type RolesFromEntry,
  type RuleContext,
  type UserOf,
} from "./policy.ts";
export {
  all,
  any,
  type ChainMember,
  EACH_ID,
  failing,
  idAmong,
  type IdRelation,
  type IdsRelation,
  matching,
  type RelatedNode,
  type Relation,
  rowOfId,
  someId,
  unless,
} from "./relation.ts";
export { hasRole, parent, whereUser } from "./relations.ts";
export {
  type Resource,
  resource,
  type ResourceOptions,
  STANDARD_ACTIONS,
  type StandardAction,
} from "./resource.ts";
export { type Link, placingFields, type ResourceEntry } from "./resource_entry.ts";
export { isHidden, labelOf } from "./restrictions.ts";
export { checkGives, expand, toWords } from "./roles.ts";
export {
  type Claim,
  claimOf,
  fieldsOfRole,
  mayGive,
  roleRowOf,
  rolesIn,
  roleValues,
} from "./row_roles.ts";
export { fieldsNamed, fieldsRead, permissionsAskedBy } from "./rules.ts";
export { ceilingOf, isInScopes, scopesOf, unwiredScope } from "./scopes.ts";
export { checkSpelling, isOtherSpelling, squashed } from "./spelling.ts";
export { checkTables, columnOf, hasIds, isOwnSpelling } from "./table_check.ts";
export {
  type CarriedRole,
  checkUser,
  type User,
  type UserOptions,
  userType,
  type WithMore,
} from "./user.ts";
export { compare, isScalar, type Subject, toNumeric } from "./values.ts";
