/* The conditions that look past the object's own fields: at roles, at parents, and at the user. */
import { invalid, show } from "../support/mod.ts";
import { type Condition, type RulePart, toNode } from "./conditions.ts";
import { checkName } from "./names.ts";
import type { AnyPolicy, ObjectOf, Permission, ResourceName, RoleName } from "./policy.ts";
import type { User } from "./user.ts";

/**
 * The policy whose rules get the context `C`; any policy, outside `.rules()`.
 * @internal
 */
export type PolicyOf<C> = unknown extends C ? AnyPolicy
  : C extends { readonly "~policy"?: infer P extends AnyPolicy } ? P
  : AnyPolicy;

/** Matches when the user has this role, or one that includes it, on the object, above it or on everything. */
export function hasRole<C = unknown>(
  role: RoleName<PolicyOf<NoInfer<C>>>,
): Condition<unknown, unknown, C> {
  checkName(role, "role name");
  return { kind: "hasRole", role };
}

/**
 * Matches when some parent of this resource passes a condition, or the user is allowed a permission
 * on it. It is unknown when there is no such parent.
 */
export function parent<
  K extends ResourceName<PolicyOf<C>>,
  U = User,
  C = unknown,
>(
  resource: K,
  test: NoInfer<Permission<PolicyOf<C>, K> | RulePart<ObjectOf<PolicyOf<C>, K>, U, C>>,
): Condition<unknown, U, C> {
  checkName(resource, "resource name");
  const of = typeof test === "string"
    ? { kind: "allowed", permission: test } as const
    : toNode(test);
  return { kind: "parent", resource, of };
}

/** Matches by a test of the user alone, so it works in lists too. Unknown for an anonymous user. */
export function whereUser<U = User>(test: (user: NoInfer<U>) => boolean): Condition<unknown, U> {
  if (typeof test !== "function") {
    throw invalid(`whereUser() needs a function of the user, got ${show(test)}`);
  }
  return { kind: "whereUser", test };
}
