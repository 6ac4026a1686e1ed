/* Makes the policy's user out of better-auth's. */
import type { Definition, User } from "../policy/mod.ts";
import { setUpError } from "./models.ts";
import type {
  ApiKey,
  AuthContext,
  EndpointInput,
  Fields,
  Plugin,
  StoredUser,
} from "./peer_types.ts";

/** A user of better-auth, as the policy gets them. */
export interface AuthUser {
  /** Their id in better-auth. */
  readonly id: string;
  /** Their name. */
  readonly label: string;
  /** Their address, which need not be verified. */
  readonly email: string;
  /** `false` while they are banned, or acted as by someone who no longer may. */
  readonly active: boolean;
  /** With an API key: the most that it allows. */
  readonly scopes?: readonly string[] | undefined;
  /** The id of the administrator who is acting as them. */
  readonly impersonatedBy?: string | undefined;
}

export type Extend = (user: StoredUser, key: ApiKey | undefined) => unknown;

interface Credentials {
  readonly key?: ApiKey;
  readonly impersonatedBy?: string | null | undefined;
}

export type FindUser = (context: AuthContext, id: string, by?: Credentials) => Promise<User | null>;

const NEEDS_SCOPES = "the policy would ignore the limits of API keys; " +
  "give it user: userType({ scopes: (user) => user.scopes })";

/** better-auth lifts a ban that has run out only at the next sign-in. */
function isBanned({ banned, banExpires }: StoredUser, now: number): boolean {
  return !!banned && !(banExpires && new Date(banExpires).getTime() < now);
}

/** better-auth lets an impersonation go on after its impersonator was banned, demoted or deleted. */
async function mayImpersonate(context: AuthContext, userId: string, now: number): Promise<boolean> {
  const stored = await context.internalAdapter.findUserById(userId);
  if (!stored || isBanned(stored, now)) return false;
  const ask = context.options.plugins?.find(({ id }) => id === "admin")?.endpoints
    ?.userHasPermission;
  if (!ask) return true;
  const body = { userId, permissions: { user: ["impersonate"] } };
  // With a session, it would answer for the user who is impersonated.
  const answer = await ask({ context: { ...context, session: null }, body });
  return Reflect.get(answer, "success") === true;
}

function scopesOf({ permissions }: ApiKey): string[] {
  return Object.entries(permissions ?? {}).flatMap(([resource, actions]) =>
    resource === "scopes" ? actions : actions.map((action) => `${resource}.${action}`)
  );
}

/** The user is read each time: a session may come from a cookie that is older than a ban. */
export function userFinder(
  { definition, now }: { definition: Definition; now(): number },
  extend: Extend | undefined,
): FindUser {
  return async (context, id, { key, impersonatedBy } = {}) => {
    const stored = await context.internalAdapter.findUserById(id);
    if (!stored) return null;
    const own = await extend?.(stored, key) as Fields | undefined;
    const isActive = !isBanned(stored, now()) &&
      (own?.active === undefined || own.active === true) &&
      (!impersonatedBy || await mayImpersonate(context, impersonatedBy, now()));
    const user: AuthUser = {
      label: stored.name,
      email: stored.email,
      ...own,
      id: stored.id,
      active: isActive,
      ...key && { scopes: scopesOf(key) },
      ...impersonatedBy && { impersonatedBy },
    };
    if (key && definition.userOptions.scopes?.(user) === undefined) throw setUpError(NEEDS_SCOPES);
    return user;
  };
}

/** The API key plugin keeps its options to itself, but its hook matches only if that one is on. */
function makesSessions({ hooks }: Plugin): boolean {
  const withEveryHeader = { headers: { get: () => "key" } } as unknown as EndpointInput;
  try {
    return !!hooks?.before?.some((hook) => hook.matcher(withEveryHeader));
  } catch {
    // Only a `customAPIKeyGetter` can fail, and it too is called only then.
    return true;
  }
}

/** Refuses plugins whose users the policy would misread. */
export function checkPlugins({ userOptions }: Definition, plugins: readonly Plugin[]): void {
  const withId = (id: string) => plugins.filter((plugin) => plugin.id === id);
  if (withId("organization").length > 1) {
    throw setUpError("organization() is among the plugins twice; keep only bridge.plugin(…)");
  }
  if (withId("admin").length > 0 && !userOptions.impersonator) {
    throw setUpError(
      "the journal would not name impersonators; " +
        "give the policy user: userType({ impersonator: (user) => user.impersonatedBy })",
    );
  }
  for (const plugin of withId("api-key")) {
    if (!userOptions.scopes) throw setUpError(NEEDS_SCOPES);
    if (!makesSessions(plugin)) continue;
    throw setUpError(
      '"enableSessionForAPIKeys" lets a key do all that its user may, whatever its scopes; ' +
        "turn it off, since bridge.user(auth) reads keys",
    );
  }
}
