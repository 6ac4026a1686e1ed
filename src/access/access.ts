import type {
  AnyPolicy,
  Condition,
  Explanation,
  ObjectArgument,
  ObjectOf,
  Permission,
  ResourceName,
  UserOf,
} from "../policy/mod.ts";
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
  /** Forgets what was read and decided, and looks at the user's fields afresh. */
  clearCache(): void;
}
