import type { InferInput, InferOutput } from "valibot";
import type { Access, FinishedLog } from "../access/mod.ts";
import type {
  Catalogue,
  CatalogueName,
  DirectoryChange,
  ExpiryOptions,
  Groups,
  Holders,
  Profiles,
  PropertiesSchema,
  Sharing,
} from "../directory/mod.ts";
import type { Journal, JournalOptions } from "../journal/mod.ts";
import type {
  Action,
  AnyPolicy,
  Grant,
  Grantee,
  ObjectOf,
  Permission,
  ResourceName,
  User,
  UserOf,
  WithMore,
  WriteOptions,
} from "../policy/mod.ts";
import type { Store } from "../storage/mod.ts";
import type { Id, Listing, ListOptions } from "../support/mod.ts";

/**
 * Valibot schemas for the `properties` of groups and of profiles.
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
export type PropertiesInput<S> = [S] extends [PropertiesSchema] ? InferInput<S>
  : Record<string, unknown>;

/**
 * What a read gives as `properties`.
 * @internal
 */
export type PropertiesOutput<S> = [S] extends [PropertiesSchema] ? InferOutput<S>
  : Record<string, unknown>;

/** Options of `createAuthz`. */
export interface AuthzOptions<
  P extends AnyPolicy,
  S extends PropertiesSchemas = PropertiesSchemas,
> {
  /** The policy, from `definePolicy`. */
  readonly policy: P;
  /** Where groups and grants are kept. Without one, checks use no grants and writes throw. */
  readonly store?: Store;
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
export interface GrantOptions<P extends AnyPolicy, N extends Permission<P> = Permission<P>> {
  /** A user or a group. */
  readonly to: Grantee<Id>;
  /** Full names, such as `"product.view"`. */
  readonly permissions: readonly N[];
  /** An id or the object. Leave the key out for the whole type; `undefined` is an error. */
  readonly object?: Id | ObjectOf<P, NoInfer<N>>;
  /** When the grant ends. */
  readonly expiresAt?: Date | null;
}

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
  /** Who did what. It needs the `journal` option. */
  readonly journal: Journal;
  /** The checks of one user, or of `null` for nobody, for one request. It does no I/O. */
  for(user: WithMore<UserOf<P>> | null | undefined): Access<P>;
  /** Stores a grant. Granting again only replaces its expiry. */
  grant<N extends Permission<P>>(grant: GrantOptions<P, N> & WriteOptions): Promise<void>;
  /** Stores many grants, all or none. */
  grantMany(grants: readonly GrantOptions<P>[], options?: WriteOptions): Promise<void>;
  /** Removes the grants to exactly this grantee on exactly this object or type, assigned ones too. */
  revoke<N extends Permission<P>>(grant: GrantOptions<P, N> & WriteOptions): Promise<void>;
  /** Shares an object with a group and the groups around it. Assignments add up. */
  assign<K extends ResourceName<P>>(assignment: AssignOptions<P, K>): Promise<void>;
  /** Removes what assignments of this object to this group gave. */
  unassign<K extends ResourceName<P>>(assignment: UnassignOptions<P, K>): Promise<void>;
  /** Removes every grant on an object. Call it when the object is deleted. */
  forget<K extends ResourceName<P>>(
    resource: K,
    object: Id | ObjectOf<P, NoInfer<K>>,
    options?: WriteOptions,
  ): Promise<void>;
  /** Removes a user's grants, memberships and profile. */
  forgetUser(user: Id, options?: WriteOptions): Promise<void>;
  /** The stored grants of a user, a group, an object or a type. */
  grants(filters: GrantFilters<P>): Promise<Listing<Grant>>;
  /** Who holds a permission on an object, or on the type, and through what. Rules are not run. */
  holders<N extends Permission<P>>(
    query: ListOptions & { readonly permission: N; readonly object?: Id | ObjectOf<P, NoInfer<N>> },
  ): Promise<Holders>;
}
