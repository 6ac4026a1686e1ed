import type { Access, PermissionDenied } from "../access/mod.ts";
import type { Authz } from "../authz/mod.ts";
import type {
  AnyPolicy,
  ObjectOf,
  OpenOf,
  Permission,
  ResourceName,
  ResourceOf,
  UserOf,
} from "../policy/mod.ts";
import type { Context, JsonResponse, MiddlewareHandler } from "./peer_types.ts";

/**
 * What a signed-in user who is not allowed gets: 403, the login page, 404, or the app's response.
 * @internal
 */
export type OnDenied =
  | "forbid"
  | "redirect"
  | "hide"
  | ((c: Context, denied: PermissionDenied) => Response | Promise<Response>);

/** How refusals are answered. A route's options override the guard's. */
export interface RefusalOptions {
  /** Where page requests of anonymous users go, with `next`. Without it they get 401. */
  readonly loginUrl?: string | undefined;
  /** The answer for a signed-in user who is not allowed. Default `"forbid"`. */
  readonly onDenied?: OnDenied | undefined;
  /** Whether a 403 shows the lines that the rule logged. Default `false`. */
  readonly showLog?: boolean | undefined;
}

/** Options of `guard.require`. */
export interface RouteOptions<Resource extends string = string> extends RefusalOptions {
  /** By resource: the parameter that names an object which the route's objects must be beneath, or 404. */
  readonly within?: { readonly [K in Resource]?: string };
  /** `false` keeps this route's successes out of the journal. Denials are still recorded. */
  readonly journal?: boolean | undefined;
  /** What the journal calls this route's successes, such as `"export"` for a GET that is no mere view. */
  readonly action?: string | undefined;
}

/**
 * A value, nothing, or a promise of either.
 * @internal
 */
export type Found<T> = T | null | undefined | Promise<T | null | undefined>;

/** Options of `createGuard`. */
export interface GuardOptions<P extends AnyPolicy, D = unknown> extends RefusalOptions {
  /** The authz, or a function that makes one for each request. */
  readonly authz: AuthzOf<P> | ((c: Context) => AuthzOf<P>);
  /** The signed-in user, or nothing. It is called once for each request. */
  readonly user: (c: Context) => Found<UserOf<NoInfer<P>>>;
  /** Makes `c.var.db` for each request, as `(access) => checkedDb(db, access)`. */
  readonly db?: (access: Access<NoInfer<P>>, c: Context) => D;
  /** By resource: finds the object that a route parameter names. Nothing means 404. */
  readonly load?: {
    readonly [K in ResourceName<NoInfer<P>>]?: (id: string, c: Context) => Found<ObjectOf<P, K>>;
  };
}

/**
 * An authz of this policy, whatever its `properties`.
 * @internal
 */
export type AuthzOf<P extends AnyPolicy> = Pick<Authz<P>, "policy">;

/**
 * A permission on a type, or on the object that a route parameter names. The object becomes the
 * variable named after its resource, or `variable` if that is given.
 */
export type Check<P extends AnyPolicy> =
  | Permission<P>
  | readonly [permission: Permission<P>, parameter: string, variable?: string];

/**
 * The variables that a list of checks loads.
 */
export type Loaded<P extends AnyPolicy, C extends readonly unknown[]> = {
  [
    K in Extract<C[number], readonly [string, ...unknown[]]> as K extends
      readonly [string, string, infer V extends string] ? V
      : ResourceOf<K[0]>
  ]: ObjectOf<P, K[0]>;
};

/**
 * Narrows `c.var.access.user` to a signed-in user.
 * @internal
 */
export type SignedIn<P extends AnyPolicy> = { access: { readonly user: UserOf<P> } };

/**
 * `SignedIn`, if no anonymous user can pass these checks: one is about a whole type, and not open to
 * anyone. A check of an object tells nothing, since a stored grant can open the object to anyone.
 * @internal
 */
export type SignedInBy<P extends AnyPolicy, C extends readonly unknown[]> = true extends {
  [K in keyof C]: [C[K]] extends [string] ? [C[K] & OpenOf<P>] extends [never] ? true : false
    : false;
}[number] ? SignedIn<P>
  : unknown;

/**
 * The responses of a guard, as Hono's RPC client sees them.
 * @internal
 */
export type GuardResponse =
  | JsonResponse<{ error: "unauthorized" }, 401>
  | JsonResponse<
    { error: "forbidden"; permission?: string; field?: string; because?: string; log?: string[] },
    403
  >
  | JsonResponse<{ error: "not_found" }, 404>;

/** The Hono environment of routes behind a guard. */
export interface GuardEnv<P extends AnyPolicy, V = unknown> {
  /** `access`, and the objects that the guard loaded. */
  Variables: { access: Access<P> } & V;
}

/**
 * A middleware that lets a request through or refuses it.
 */
export type GuardMiddleware<P extends AnyPolicy, V = unknown> = MiddlewareHandler<
  { Variables: { access: Access<P> } & V },
  GuardResponse
>;

/**
 * A guard that can also stand where one without `More` is expected. Hono reads the last signature.
 * @internal
 */
export type Narrowing<P extends AnyPolicy, V, More> = unknown extends More ? GuardMiddleware<P, V>
  : GuardMiddleware<P, V> & GuardMiddleware<P, V & More>;

/**
 * A guard that sets `c.var.db` if `D` is known, and can stand where a plain one is expected. A call
 * takes the first signature, and Hono reads a middleware's last.
 * @internal
 */
export type GuardWith<P extends AnyPolicy, D> = unknown extends D ? Guard<P>
  : Omit<Guard<P, { db: D }>, "middleware"> & Guard<P> & Pick<Guard<P, { db: D }>, "middleware">;

/** Middleware that protects Hono routes with one policy. `Own` are the variables that all of it sets. */
export interface Guard<P extends AnyPolicy, Own = unknown> {
  /** Sets `c.var.access` and refuses nothing. Put it after the app's authentication. */
  readonly middleware: MiddlewareHandler<{ Variables: { access: Access<P> } & Own }>;
  /** Lets the request through only if every check passes, in order. Options may follow them. */
  require<const C extends readonly [Check<P>, ...Check<P>[]]>(
    ...checks: C
  ): Narrowing<P, Loaded<P, C> & Own, SignedInBy<P, C>>;
  /** The same, with options for this route. */
  require<const C extends readonly [Check<P>, ...Check<P>[]]>(
    ...checks: readonly [...C, RouteOptions<ResourceName<P>>]
  ): Narrowing<P, Loaded<P, C> & Own, SignedInBy<P, C>>;
  /** Lets through any user who is signed in and active. */
  signedIn(options?: RefusalOptions): Narrowing<P, Own, SignedIn<P>>;
  /**
   * Lets the request through if one of these guards does, tried in order. If none does, the first
   * one's refusal is the answer. Only the objects of the guard that passed become variables.
   */
  any<V extends readonly [unknown, ...unknown[]]>(
    ...guards: { readonly [K in keyof V]: GuardMiddleware<P, V[K]> }
  ): GuardMiddleware<P, V[number]>;
  /**
   * For a stream that outlasts its check: asks `user` again, and renews `c.var.access` and `c.var.db`.
   * The user may be `null` by now.
   */
  refresh(c: Context): Promise<Access<P>>;
  /** Lets everyone through, and tells `unguardedRoutes` that this is meant. */
  public(): MiddlewareHandler<{ Variables: { access: Access<P> } & Own }>;
}
