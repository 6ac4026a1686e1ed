import { type Authz, untyped } from "../authz/mod.ts";
import type { AnyPolicy, ResourceName, UserOf } from "../policy/mod.ts";
import { checkKeys, checkList, show } from "../support/mod.ts";
import { adminHook, deletionHook, keyHook } from "./accounts.ts";
import type { Setup } from "./call.ts";
import { checkedEndpoints } from "./endpoints.ts";
import { findModels, setUpError } from "./models.ts";
import type { Auth, Plugin } from "./peer_types.ts";
import { requestUser } from "./request_user.ts";
import { type AuthUser, checkPlugins, type Extend, userFinder } from "./users.ts";

/**
 * What a policy's users have that better-auth's lack.
 * @internal
 */
export type OwnFields<P extends AnyPolicy> =
  & Omit<UserOf<P>, keyof AuthUser>
  & { readonly label?: string; readonly active?: boolean };

/** Options of `createAuthBridge`. */
export interface AuthBridgeOptions<P extends AnyPolicy> {
  /** Its `rows` must have better-auth's tables. */
  readonly authz: Authz<P>;
  /** Gives your own fields of a user, from better-auth's row and the request's API key, if any. */
  user?(
    row: { readonly id: string; readonly [field: string]: unknown },
    key: Readonly<Record<string, unknown>> | undefined,
  ): OwnFields<P> | PromiseLike<OwnFields<P>>;
  /** The `configId` of each kind of API key that belongs to a user. Needed if ids are numbers. */
  readonly userKeys?: readonly string[];
  /** The resources of better-auth's tables, where the policy leaves a doubt. `null` is none. */
  readonly resources?: {
    readonly member?: ResourceName<P>;
    readonly team?: ResourceName<P> | null;
    readonly teamMember?: ResourceName<P> | null;
  };
}

/** Joins an authz to better-auth. */
export interface AuthBridge<P extends AnyPolicy> {
  /** Takes better-auth's organization plugin, and returns one to use in its place. */
  plugin<T extends { readonly id: "organization" }>(organization: T): T;
  /** Makes the guard's `user`, which reads a request's API key or else its session. */
  user(
    auth: { readonly $context: Promise<unknown>; readonly api: object },
  ): (c: { readonly req: { readonly raw: Request } }) => Promise<UserOf<P> | null>;
}

const checkedPlugins = new WeakSet<Plugin>();

function checkedPlugin(setup: Setup, plugin: Plugin): Plugin {
  const { definition } = setup.settings;
  const { creatorRole = "owner", dynamicAccessControl } = plugin.options ?? {};
  if (!definition.roles.has(creatorRole)) {
    throw setUpError(`its "creatorRole", ${show(creatorRole)}, is not a role of the policy`);
  }
  if (dynamicAccessControl?.enabled) {
    throw setUpError(
      'the policy cannot read the roles of "dynamicAccessControl"; turn it off, and use authz.roles',
    );
  }
  const checked: Plugin = {
    ...plugin,
    endpoints: checkedEndpoints(setup, plugin),
    hooks: {
      before: [...plugin.hooks?.before ?? [], deletionHook(setup)],
      after: [...plugin.hooks?.after ?? [], adminHook(setup), keyHook(setup)],
    },
    init(context) {
      checkPlugins(definition, context.options.plugins ?? []);
      return plugin.init?.(context);
    },
  };
  checkedPlugins.add(checked);
  return checked;
}

/**
 * Joins an authz to better-auth. Put `bridge.plugin(organization())` among better-auth's plugins,
 * and give the guard `user: bridge.user(auth)`. It does no I/O.
 */
export function createAuthBridge<P extends AnyPolicy>(
  options: AuthBridgeOptions<P> & (AuthUser extends UserOf<P> ? unknown : { user: unknown }),
): AuthBridge<P> {
  checkKeys(options, ["authz", "user", "userKeys", "resources"], "set up better-auth");
  const { resources = {}, userKeys } = options;
  checkList(userKeys ?? [], "userKeys");
  checkKeys(resources, ["member", "team", "teamMember"], "name better-auth's resources");
  const { settings } = untyped(options.authz);
  const findUser = userFinder(settings, options.user as Extend | undefined);
  return {
    plugin(organization) {
      const plugin: Plugin = organization;
      if (plugin?.id !== "organization" || checkedPlugins.has(plugin)) {
        throw setUpError(`expected what organization() returns, got ${show(plugin)}`);
      }
      const setup = { ...findModels(settings, plugin, resources), settings, findUser };
      return checkedPlugin(setup, plugin) as typeof organization;
    },
    user(given) {
      const auth = given as Auth;
      const { plugins = [] } = auth.options;
      checkPlugins(settings.definition, plugins);
      if (plugins.some((one) => one.id === "organization" && !checkedPlugins.has(one))) {
        throw setUpError("its organisations ask no policy; write bridge.plugin(organization())");
      }
      return ({ req }) =>
        requestUser(auth, findUser, req.raw.headers, userKeys) as Promise<UserOf<P> | null>;
    },
  };
}
