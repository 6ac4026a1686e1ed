import type { Access, FinishedLog } from "../access/mod.ts";
import type {
  Catalogue,
  CatalogueName,
  CustomRoleId,
  CustomRoles,
  DirectoryChange,
  ExpiryOptions,
  ForgetUserOptions,
  Groups,
  Holders,
  Profiles,
  PropertiesSchema,
  Sharing,
} from "../directory/mod.ts";
import type { Journal, JournalOptions } from "../journal/mod.ts";
import type {
  Action,
  AnyGrantee,
  AnyPolicy,
  Everyone,
  Grant,
  Grantee,
  ObjectOf,
  Permission,
  ResourceName,
  RoleName,
  User,
  UserOf,
  WithMore,
  WriteOptions,
} from "../policy/mod.ts";
import type { Store } from "../storage/mod.ts";
import type { Id, InputOf, Listing, ListOptions, OutputOf } from "../support/mod.ts";

/**
 * Schemas, of Valibot or any other Standard Schema library, for the `properties` of groups and of profiles.
 */
export interface PropertiesSchemas {
  /** For groups. */
  readonly group?: PropertiesSchema;
  /** For profiles. */
  readonly profile?: PropertiesSchema;
}

/**
 * What a write takes as `properties`.
 * @internal
 */
export type PropertiesInput<S> = [S] extends [PropertiesSchema] ? InputOf<S>
  : Record<string, unknown>;

/**
 * What a read gives as `properties`.
 * @internal
 */
export type PropertiesOutput<S> = [S] extends [PropertiesSchema] ? OutputOf<S>
  : Record<string, unknown>;

/**
 * A function from ids, as the rows of children hold them, to rows.
 * @internal
 */
export type LoadMany<T> = {
  load(
    ids: (T extends { readonly id: infer I } ? I & Id : Id)[],
  ): readonly (T | null | undefined)[] | PromiseLike<readonly (T | null | undefined)[]>;
}["load"];

/** Options of `createAuthz`. */
export interface AuthzOptions<
  P extends AnyPolicy,
  S extends PropertiesSchemas = PropertiesSchemas,
> {
  /** The policy, from `definePolicy`. */
  readonly policy: P;
  /** Where groups and grants are kept. Without one, checks use no grants and writes throw. */
  readonly store?: Store;
  /** By resource: fetches the parents that have these ids, in any order. It may return more. */
  readonly loadMany?: { readonly [K in ResourceName<NoInfer<P>>]?: LoadMany<ObjectOf<P, K>> };
  /** Turns the journal on; `{}` writes everything to the store. */
  readonly journal?: JournalOptions<ResourceName<NoInfer<P>>>;
  /** Changes the defaults of `assign`, key by key. */
  readonly sharing?: Sharing<Action<NoInfer<P>, ResourceName<NoInfer<P>>>>;
  /** Types and validates `properties`. */
  readonly properties?: S;
  /** Called, and awaited, after each directory write has committed. */
  readonly onChange?: (change: DirectoryChange, by: User | null) => unknown;
  /** Called with each log that ends in any `access.logs`. */
  readonly onLogEnd?: (log: FinishedLog, user: UserOf<NoInfer<P>> | null) => unknown;
  /** Told of failures that no caller can be, such as a hook's. Default `console.error`. */
  readonly onError?: (error: unknown) => void;
  /** The clock, in milliseconds. Default `Date.now`. */
  readonly now?: () => number;
}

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
  readonly expiresAt?: Date | null;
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
  readonly expiresAt?: Date | null;
}

/**
 * Permissions or roles for any grantee.
 * @internal
 */
export type AnyGrantOptions<P extends AnyPolicy, N extends Permission<P>, R extends string> =
  | GrantOptions<P, N, Grantee<Id> | Everyone>
  | RoleGrantOptions<P, R>;

/**
 * The grantees in a policy's listings. Those of a policy without roles are typed as users and groups.
 * @internal
 */
export type GranteeOf<P extends AnyPolicy> = [RoleName<P>] extends [never] ? Grantee
  : string extends RoleName<P> ? Grantee
  : AnyGrantee;

/**
 * An object and a group.
 * @internal
 */
export interface UnassignOptions<P extends AnyPolicy, K extends ResourceName<P>>
  extends WriteOptions {
  /** The resource's name. */
  readonly resource: K;
  /** An id or the object. */
  readonly object: Id | ObjectOf<P, NoInfer<K>>;
  /** The group's id. */
  readonly group: Id;
}

/** An object, the group that gets it, and how it is shared. */
export interface AssignOptions<P extends AnyPolicy, K extends ResourceName<P>>
  extends UnassignOptions<P, K> {
  /** A member of the group, who gets `sharing.owner` for good. */
  readonly owner?: Id | null;
  /** Merged key by key over the defaults. */
  readonly sharing?: Sharing<Action<P, NoInfer<K>>>;
}

/** Which grants to list. A resource by itself means the grants on that whole type. */
export interface GrantFilters<P extends AnyPolicy> extends ExpiryOptions {
  /** Grants made to this user; those that reach them through groups are the groups'. */
  readonly user?: Id;
  /** Grants made to this group. */
  readonly group?: Id;
  /** Grants of this resource. */
  readonly resource?: ResourceName<P>;
  /** With `resource`: grants on this object. */
  readonly object?: Id | ObjectOf<P, ResourceName<P>>;
  /** In place of those two: grants and roles on this object, or the roles on everything. */
  readonly on?: ObjectIn<P> | "everything";
}

/** A policy joined to a store. It keeps no state of its own. */
export interface Authz<P extends AnyPolicy, S extends PropertiesSchemas = PropertiesSchemas> {
  /** The policy. */
  readonly policy: P;
  /** The group forest and its members. */
  readonly groups: Groups<PropertiesInput<S["group"]>, PropertiesOutput<S["group"]>>;
  /** Members' names and email addresses, for display. */
  readonly profiles: Profiles<PropertiesInput<S["profile"]>, PropertiesOutput<S["profile"]>>;
  /** Labels for group types, entities and roles. */
  readonly catalogue: Readonly<Record<CatalogueName, Catalogue>>;
  /** The roles that objects, such as organisations, define for themselves. */
  readonly roles: CustomRoles<ObjectIn<P>, Permission<P> | RoleName<P>>;
  /** Who did what. It needs the `journal` option. */
  readonly journal: Journal;
  /** The checks of one user, or of `null` for nobody, for one request. It does no I/O. */
  for(user: WithMore<UserOf<P>> | null | undefined): Access<P>;
  /** Stores a grant. Granting again only replaces its expiry. */
  grant<N extends Permission<P>, R extends string = string>(
    grant: AnyGrantOptions<P, N, R> & WriteOptions,
  ): Promise<void>;
  /** Stores many grants, all or none. */
  grantMany<R extends string = string>(
    grants: readonly AnyGrantOptions<P, Permission<P>, R>[],
    options?: WriteOptions,
  ): Promise<void>;
  /** Removes the grants to exactly this grantee on exactly this object or type, assigned ones too. */
  revoke<N extends Permission<P>>(
    grant: AnyGrantOptions<P, N, string> & WriteOptions,
  ): Promise<void>;
  /** Replaces a grantee's roles on one object, atomically. An empty list removes them all. */
  setRoles<R extends string>(grant: RoleGrantOptions<P, R> & WriteOptions): Promise<void>;
  /** Shares an object with a group and the groups around it. Assignments add up. */
  assign<K extends ResourceName<P>>(assignment: AssignOptions<P, K>): Promise<void>;
  /** Removes what assignments of this object to this group gave. */
  unassign<K extends ResourceName<P>>(assignment: UnassignOptions<P, K>): Promise<void>;
  /** Removes every grant and role on an object, and its custom roles. Call it when the object is deleted. */
  forget<K extends ResourceName<P>>(
    resource: K,
    object: Id | ObjectOf<P, NoInfer<K>>,
    options?: WriteOptions,
  ): Promise<void>;
  /** Removes a user's grants, memberships and profile or, with `within`, their grants in one tenant. */
  forgetUser(user: Id, options?: ForgetUserOptions<ObjectIn<P>>): Promise<void>;
  /** The stored grants of a user, a group, an object or a type. */
  grants(filters: GrantFilters<P>): Promise<Listing<Grant<GranteeOf<P>>>>;
  /** Who holds a permission on an object, or on the type, and through what. Rules are not run. */
  holders<N extends Permission<P>>(
    query: ListOptions & { readonly permission: N; readonly object?: Id | ObjectOf<P, NoInfer<N>> },
  ): Promise<Holders>;
}
