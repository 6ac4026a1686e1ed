import type { GrantOptions, RoleGrantOptions } from "../directory/mod.ts";
import type {
  AnyPolicy,
  Condition,
  Everyone,
  Explanation,
  Grantee,
  ObjectArgument,
  ObjectOf,
  Permission,
  ResourceName,
  ResourcesOf,
  UserOf,
} from "../policy/mod.ts";
import type { Id } from "../support/mod.ts";
import type { Logbook } from "./logbook.ts";

/**
 * Options of `access.permissions`.
 * @internal
 */
export interface PermissionsOptions {
  /** Keeps the permissions that this half of the rule allows or does not restrict. */
  readonly through?: "user" | "group";
}

/**
 * Some fields of an object.
 * @internal
 */
export type Values<P extends AnyPolicy, K extends string> = Some<ObjectOf<P, NoInfer<K>>>;

/**
 * Like `Partial`, but it also takes `undefined` under `exactOptionalPropertyTypes`.
 * @internal
 */
export type Some<T> = { [F in keyof T]?: T[F] | undefined };

/**
 * The fields of a resource that some users may not view.
 * @internal
 */
export type HiddenOf<P extends AnyPolicy, K extends string> = NonNullable<
  ResourcesOf<P>[K]["~resource"]["hidden"]
>[number];

/**
 * `T`, with the hidden fields of a resource optional.
 * @internal
 */
export type Redacted<P extends AnyPolicy, K extends string, T> =
  & Omit<T, HiddenOf<P, K>>
  & Partial<Pick<T, HiddenOf<P, K> & keyof T>>;

/**
 * Permissions or roles that might be granted, to anyone or to a known grantee.
 * @internal
 */
export type Offer<P extends AnyPolicy, N extends Permission<P>, R extends string> =
  & { readonly to?: Grantee<Id> | Everyone }
  & (Omit<GrantOptions<P, N>, "to"> | Omit<RoleGrantOptions<P, R>, "to">);

/**
 * One user's checks during one request. It caches what it reads and what callbacks return, so
 * make a new one for each request.
 */
export interface Access<P extends AnyPolicy> {
  /** The user, or `null` when anonymous. */
  readonly user: UserOf<P> | null;
  /** This access's logs, the automatic ones among them. */
  readonly logs: Logbook;
  /** Whether the user may do this to the object or, with none, to the type. */
  can<N extends Permission<P>>(
    permission: N,
    ...object: ObjectArgument<P, NoInfer<N>>
  ): Promise<boolean>;
  /** The same as `can`, at once. It throws if it would need the store or an async rule. */
  canSync<N extends Permission<P>>(
    permission: N,
    ...object: ObjectArgument<P, NoInfer<N>>
  ): boolean;
  /** Reads from the store what `canSync` will need for these objects. It runs no rule. */
  preload<N extends Permission<P>>(
    permission: N,
    objects?: Iterable<ObjectOf<P, NoInfer<N>>>,
  ): Promise<void>;
  /** Whether the user may do all of these, checked in order. An empty list is an error. */
  canAll<N extends Permission<P>>(
    permissions: readonly N[],
    ...object: ObjectArgument<P, NoInfer<N>>
  ): Promise<boolean>;
  /** Throws `PermissionDenied` unless the user may. */
  assert<N extends Permission<P>>(
    permission: N,
    ...object: ObjectArgument<P, NoInfer<N>>
  ): Promise<void>;
  /**
   * A guard's work where there is no route: loads the object, asserts, journals, and returns it. If
   * there is none, it throws a `PosternError` whose `status` is 404.
   */
  require<N extends Permission<P>>(permission: N, id: Id): Promise<ObjectOf<P, N>>;
  /** The answer of `can`, with its grounds. */
  explain<N extends Permission<P>>(
    permission: N,
    ...object: ObjectArgument<P, NoInfer<N>>
  ): Promise<Explanation>;
  /** The permissions of one resource that `can` allows. */
  permissions<K extends ResourceName<P>>(
    resource: K,
    ...object: [] | [object: ObjectOf<P, NoInfer<K>>, options?: PermissionsOptions]
  ): Promise<Permission<P, K>[]>;
  /** The objects that `can` allows, in order, with one store read for all. */
  filter<N extends Permission<P>, T extends ObjectOf<P, N>>(
    permission: N,
    objects: Iterable<T>,
  ): Promise<T[]>;
  /** The filter for a list query: plain data that selects exactly the objects that `can` allows. */
  condition<N extends Permission<P>>(permission: N): Promise<Condition<ObjectOf<P, N>, unknown>>;
  /** Whether the user may add this object, beneath each parent that it names, with these fields. */
  canCreate<K extends ResourceName<P>>(resource: K, draft: Values<P, K>): Promise<boolean>;
  /** Throws `PermissionDenied` unless `canCreate` allows. */
  assertCreate<K extends ResourceName<P>>(resource: K, draft: Values<P, K>): Promise<void>;
  /** Whether the user may make these changes: to the object as it is, as it would be, and to each field. */
  canUpdate<K extends ResourceName<P>>(
    resource: K,
    object: ObjectOf<P, NoInfer<K>>,
    changes: Values<P, K>,
    options?: UpdateCheckOptions,
  ): Promise<boolean>;
  /** Throws `PermissionDenied` unless `canUpdate` allows. */
  assertUpdate<K extends ResourceName<P>>(
    resource: K,
    object: ObjectOf<P, NoInfer<K>>,
    changes: Values<P, K>,
    options?: UpdateCheckOptions,
  ): Promise<void>;
  /** Whether the user may delete the object and take away the roles that it gives, leaving an owner. */
  canDelete<K extends ResourceName<P>>(
    resource: K,
    object: ObjectOf<P, NoInfer<K>>,
  ): Promise<boolean>;
  /** Throws `PermissionDenied`, or for a last owner a conflict, unless `canDelete` allows. */
  assertDelete<K extends ResourceName<P>>(
    resource: K,
    object: ObjectOf<P, NoInfer<K>>,
  ): Promise<void>;
  /** Copies of the objects, without the restricted fields that the user may not view. */
  redact<K extends ResourceName<P>, T extends ObjectOf<P, K>>(
    resource: K,
    objects: readonly T[],
  ): Promise<Redacted<P, K, T>[]>;
  /** A copy of the object, without the restricted fields that the user may not view. */
  redact<K extends ResourceName<P>, T extends ObjectOf<P, K>>(
    resource: K,
    object: T,
  ): Promise<Redacted<P, K, T>>;
  /** The restricted fields of an object, or of a draft, that the user may not change. */
  lockedFields<K extends ResourceName<P>>(resource: K, object: Values<P, K>): Promise<string[]>;
  /** Whether `authz.as(access)` would give this. It writes nothing, and needs no grantee. */
  canGrant<N extends Permission<P>, R extends string = string>(
    grant: Offer<P, N, R>,
  ): Promise<boolean>;
  /** Whether the user's scopes take in a permission, as for a list of tools. It does not say that they hold it. */
  inScopes(permission: Permission<P>): boolean;
  /** Forgets what was read and decided, and looks at the user's fields afresh. */
  clearCache(): void;
}

/** Options of `canUpdate` and `assertUpdate`. */
export interface UpdateCheckOptions {
  /** Allows a change after which the user may no longer change the object, such as giving it away. */
  readonly handOver?: boolean | undefined;
}
