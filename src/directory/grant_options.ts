import type {
  AnyPolicy,
  Everyone,
  Grantee,
  ObjectOf,
  Permission,
  ResourceName,
  RoleName,
} from "../policy/mod.ts";
import type { Id } from "../support/mod.ts";
import type { CustomRoleId } from "./views.ts";

/* What apps say about grants, as types. */

/** Some permissions for one grantee. */
export interface GrantOptions<
  P extends AnyPolicy,
  N extends Permission<P> = Permission<P>,
  To = Grantee<Id>,
> {
  /** A user, a group or, on an object, `"signedIn"` or `"anyone"`. */
  readonly to: To;
  /** Full names, such as `"product.view"`. */
  readonly permissions: readonly N[];
  /** An id or the object. Leave the key out for the whole type; `undefined` is an error. */
  readonly object?: Id | ObjectOf<P, NoInfer<N>>;
  /** When the grant ends. */
  readonly expiresAt?: Date | null | undefined;
}

/** One object of a policy, as an id or as itself, such as `{ org: 7 }`. */
export type ObjectIn<P extends AnyPolicy> = {
  [K in ResourceName<P>]:
    & { readonly [_ in K]: Id | ObjectOf<P, K> }
    & { readonly [_ in Exclude<ResourceName<P>, K>]?: never };
}[ResourceName<P>];

/**
 * `R`, unless it is a literal that is no role of the policy.
 * @internal
 */
export type KnownRole<P extends AnyPolicy, R extends string> = R extends RoleName<P> | CustomRoleId
  ? R
  : string extends R ? R
  : RoleName<P>;

/** Some roles for one grantee, on one object and all that is beneath it. */
export interface RoleGrantOptions<P extends AnyPolicy, R extends string = string> {
  /** A user, a group or, on an object, `"signedIn"` or `"anyone"`. */
  readonly to: Grantee<Id> | Everyone;
  /** Names of the policy's roles, and ids of custom ones. */
  readonly roles: readonly KnownRole<P, R>[];
  /** One object, such as `{ org: 7 }`, or `"everything"`. */
  readonly on: ObjectIn<P> | "everything";
  /** When the grant ends. */
  readonly expiresAt?: Date | null | undefined;
}

/**
 * Permissions or roles for any grantee.
 * @internal
 */
export type AnyGrantOptions<P extends AnyPolicy, N extends Permission<P>, R extends string> =
  | GrantOptions<P, N, Grantee<Id> | Everyone>
  | RoleGrantOptions<P, R>;
