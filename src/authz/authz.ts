import type { Access, FinishedLog } from "../access/mod.ts";
import type {
  AnyGrantOptions,
  Catalogue,
  CatalogueName,
  CustomRoles,
  DirectoryChange,
  ExpiryOptions,
  ForgetOptions,
  ForgetUserOptions,
  Groups,
  Holder,
  Holders,
  ObjectIn,
  Profiles,
  PropertiesSchema,
  RoleGrantOptions,
  SetRolesResult,
  Sharing,
} from "../directory/mod.ts";
import type { Journal, JournalOptions } from "../journal/mod.ts";
import type {
  Action,
  AnyGrantee,
  AnyPolicy,
  Grant,
  Grantee,
  ObjectOf,
  ObjectRef,
  Permission,
  ResourceName,
  RoleName,
  User,
  UserOf,
  WithMore,
  WriteOptions,
} from "../policy/mod.ts";
import type { RowSource, Store } from "../storage/mod.ts";
import type { Id, InputOf, Listing, ListOptions, OutputOf } from "../support/mod.ts";
import type { WhoCan } from "./who_can.ts";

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
  Tx = unknown,
> {
  /** The policy, from `definePolicy`. */
  readonly policy: P;
  /** Where groups and grants are kept. Without one, checks use no grants and writes throw. */
  readonly store?: Store & { readonly "~transaction"?: Tx } | undefined;
  /** The app's own tables, from `drizzleRows`, `postgresRows`, `sqliteRows` or `memoryRows`. */
  readonly rows?: RowSource | undefined;
  /** By resource, in place of `rows`: fetches the parents that have these ids, in any order. It may return more. */
  readonly loadMany?: { readonly [K in ResourceName<NoInfer<P>>]?: LoadMany<ObjectOf<P, K>> };
  /** Turns the journal on; `{}` writes everything to the store. */
  readonly journal?: JournalOptions<ResourceName<NoInfer<P>>> | undefined;
  /** Changes the defaults of `assign`, key by key. */
  readonly sharing?: Sharing<Action<NoInfer<P>, ResourceName<NoInfer<P>>>>;
  /** Types and validates `properties`. */
  readonly properties?: S;
  /** Called, and awaited, after each directory write has committed. */
  readonly onChange?: ((change: DirectoryChange, by: User | null) => unknown) | undefined;
  /** Called with each log that ends in any `access.logs`. */
  readonly onLogEnd?: (log: FinishedLog, user: UserOf<NoInfer<P>> | null) => unknown;
  /** Told of failures that no caller can be, such as a hook's. Default `console.error`. */
  readonly onError?: ((error: unknown) => void) | undefined;
  /** The clock, in milliseconds. Default `Date.now`. */
  readonly now?: (() => number) | undefined;
}

/**
 * The grantees in a policy's listings. Those of a policy without roles are typed as users and groups.
 * @internal
 */
export type GranteeOf<P extends AnyPolicy> = [RoleName<P>] extends [never] ? Grantee
  : string extends RoleName<P> ? Grantee
  : AnyGrantee;

/**
 * One object of a policy as a listing names it, which can be handed back as `on` or `of`.
 * @internal
 */
export type RefIn<P extends AnyPolicy> = string extends ResourceName<P> ? ObjectRef
  :
    & ObjectRef
    & {
      [K in ResourceName<P>]:
        & { readonly [_ in K]: string }
        & { readonly [_ in Exclude<ResourceName<P>, K>]?: never };
    }[ResourceName<P>];

/**
 * An item of a listing, with its `on` typed by the policy if that has roles.
 * @internal
 */
export type Placed<P extends AnyPolicy, T> = [RoleName<P>] extends [never] ? T
  : string extends RoleName<P> ? T
  : T & { readonly on?: RefIn<P> | "everything" };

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
  readonly owner?: Id | null | undefined;
  /** Merged key by key over the defaults. */
  readonly sharing?: Sharing<Action<P, NoInfer<K>>> | undefined;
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

/** The writes of an authz, made in one user's name. */
export type Delegated<P extends AnyPolicy, S extends PropertiesSchemas = PropertiesSchemas> = Pick<
  Authz<P, S>,
  | "grant"
  | "grantMany"
  | "revoke"
  | "setRoles"
  | "assign"
  | "unassign"
  | "forget"
  | "forgetUser"
  | "roles"
  | "groups"
  | "profiles"
  | "catalogue"
>;

/**
 * An authz whose type remembers the transactions of its store, if that says what they are.
 * @internal
 */
export type AuthzWith<P extends AnyPolicy, S extends PropertiesSchemas, Tx> = unknown extends Tx
  ? Authz<P, S>
  : Authz<P, S> & { readonly "~transaction"?: Tx };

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
  readonly roles: CustomRoles<ObjectIn<P>, Permission<P> | RoleName<P>, RefIn<P>>;
  /** Who did what. It needs the `journal` option. */
  readonly journal: Journal;
  /** The checks of one user, or of `null` for nobody, for one request. It does no I/O. */
  for(user: WithMore<UserOf<P>> | null | undefined): Access<P>;
  /** The same writes in this user's name. They throw `PermissionDenied` rather than give more than the user has. */
  as(access: Access<P>): Delegated<P, S>;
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
  /**
   * Replaces a grantee's stored roles on one object, atomically, and says which went. Roles that
   * the user carries stay. The result is `void` too, so that it can be returned as a `Promise<void>`.
   */
  setRoles<R extends string>(
    grant: RoleGrantOptions<P, R> & WriteOptions,
  ): Promise<SetRolesResult & void>;
  /** Shares an object with a group and the groups around it. Assignments add up. */
  assign<K extends ResourceName<P>>(assignment: AssignOptions<P, K>): Promise<void>;
  /** Removes what assignments of this object to this group gave. */
  unassign<K extends ResourceName<P>>(assignment: UnassignOptions<P, K>): Promise<void>;
  /**
   * Removes every grant and role on an object, and its custom roles, and the same for the objects
   * beneath it that are gone. Call it once the object is deleted.
   */
  forget<K extends ResourceName<P>>(
    resource: K,
    object: Id | ObjectOf<P, NoInfer<K>>,
    options?: ForgetOptions,
  ): Promise<void>;
  /** Removes a user's grants, memberships and profile or, with `within`, their grants in one tenant. */
  forgetUser(user: Id, options?: ForgetUserOptions<ObjectIn<P>>): Promise<void>;
  /** The stored grants of a user, a group, an object or a type. */
  grants(filters: GrantFilters<P>): Promise<Listing<Placed<P, Grant<GranteeOf<P>>>>>;
  /** Who holds a permission on an object, or on the type, and through what. Rules are not run. */
  holders<N extends Permission<P>>(
    query: ListOptions & { readonly permission: N; readonly object?: Id | ObjectOf<P, NoInfer<N>> },
  ): Promise<Holders<Placed<P, Holder>>>;
  /** The holders whom the rule allows too. `users` finds them, as the guard's `user` would give them. */
  whoCan<N extends Permission<P>>(
    query: ListOptions & {
      readonly permission: N;
      readonly object?: Id | ObjectOf<P, NoInfer<N>>;
      readonly users: (
        ids: string[],
      ) =>
        | readonly (UserOf<P> | null | undefined)[]
        | PromiseLike<readonly (UserOf<P> | null | undefined)[]>;
    },
  ): Promise<WhoCan<Placed<P, Holder>>>;
}
