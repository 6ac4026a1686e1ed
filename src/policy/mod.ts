/** Definitions, roles and conditions. It is pure: nothing here reads or waits. */
export { type Actor, isAccess, userOf, type WriteOptions } from "./actor.ts";
export { type BuiltInResources, type GroupScoped, SUBTREE_RESOURCES } from "./built_ins.ts";
export {
  type Compiled,
  type Facts,
  leavesOf,
  NEEDS_STORE,
  NO,
  type Outcome,
  WAITING,
  YES,
} from "./compile.ts";
export {
  allOf,
  anyOf,
  type Condition,
  type ConditionNode,
  type FieldNode,
  granted,
  inGroup,
  not,
  type Operator,
  where,
} from "./conditions.ts";
export {
  checkObject,
  type Definition,
  isKind,
  lookUp,
  objectIdOf,
  type PermissionEntry,
  type ResourceEntry,
} from "./definition.ts";
export type {
  DecisionStep,
  Explanation,
  Grant,
  Grantee,
  Holding,
  RuleTrace,
} from "./explanation.ts";
export { expectedValue, fieldTruth, type Subject } from "./fields.ts";
export { type Filter, toFilter, toPredicate } from "./filter.ts";
export type { Group, UserGroup } from "./group.ts";
export {
  type Action,
  type AnyPolicy,
  definePolicy,
  definitionOf,
  type LogArguments,
  type ObjectArgument,
  type ObjectOf,
  type Permission,
  type Policy,
  type PolicyOptions,
  type ResourceName,
  type ResourceOf,
  type RuleContext,
  type UserOf,
} from "./policy.ts";
export {
  type Resource,
  resource,
  type ResourceOptions,
  STANDARD_ACTIONS,
  type StandardAction,
} from "./resource.ts";
export { checkUser, type User, userType, type WithMore } from "./user.ts";
export { compare } from "./values.ts";
