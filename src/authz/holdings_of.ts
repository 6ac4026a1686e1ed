import { Checker, type Engine, reportOnce, rolesInRows } from "../access/mod.ts";
import { grantFromRow, pathsAround, type Route, routesOf, toGrant } from "../directory/mod.ts";
import {
  type AnyPolicy,
  checkUser,
  type Grant,
  lookUp,
  type ResourceName,
  type RoleRow,
  roleRowOf,
  toRef,
  toRolePlace,
  type User,
  type UserOf,
  type WithMore,
} from "../policy/mod.ts";
import { ignoringCase, type Where } from "../storage/mod.ts";
import { checkKeys, type Id, show, toId } from "../support/mod.ts";
import type { Authz } from "./authz.ts";
import { untyped } from "./create_authz.ts";

/* All that one user holds, which no check needs and a page about a person does. */

/** A grant or a role that reaches a user. */
export interface HeldGrant {
  /** The grant. For a role that the user carries or a row gives, it is made up to say the same. */
  readonly grant: Grant;
  /** Whether it is in the store, rather than carried through `userType({ roles })` or given by a row. */
  readonly stored: boolean;
  /** The user's own group that the grant reaches, or `null`. */
  readonly group: string | null;
  /** For a role from `rolesFrom`: the row. */
  readonly row?: RoleRow;
}

async function fromRows(engine: Engine, user: User, only: string | false): Promise<HeldGrant[]> {
  const { evaluator } = new Checker(engine, user);
  const entries = engine.definition.rowRoles.filter(({ on }) => !only || on.name === only);
  const lists = await Promise.all(entries.map((entry) => {
    const { name } = entry.resource;
    if (engine.rows?.has(name)) return rolesInRows(evaluator, entry);
    const message = `Cannot list the roles that rows of ${show(name)} give a user: that needs ` +
      `their table; give createAuthz "rows" that have ${show(name)}`;
    reportOnce(engine, `roles in ${name}`, message);
    return [];
  }));
  return lists.flat().map(({ name: role, on, of, from }) => ({
    grant: grantFromRow(evaluator.asker.id, { role, on: on!, isCustom: !!of, ...from! }),
    stored: false,
    group: null,
    row: roleRowOf(from!),
  }));
}

async function storedRoutes(
  { backend, now }: Engine,
  userId: string,
  filter: Where<"grants">,
): Promise<Route[]> {
  if (!backend) return [];
  const store = ignoringCase(backend);
  const { memberships } = await store.holdings({
    userId,
    typeWide: false,
    groups: false,
    objects: [],
  });
  const paths = await pathsAround(store, memberships);
  const grantees = [
    { userId },
    ...paths.size > 0 ? [{ userId: "", groupId: [...paths.keys()] }] : [],
  ];
  const rows = await Promise.all(
    grantees.map((to) => store.query({ table: "grants", where: { ...to, ...filter } })),
  );
  const grants = rows.flat().map((row) => ({ ...row, path: paths.get(row.groupId) ?? [] }));
  return routesOf({ memberships, grants }, userId, now());
}

/**
 * The unexpired grants and roles of a user: their own, their groups', those that rows give and, given
 * the user rather than
 * an id, those that they carry. `resource` keeps those on its objects. It runs no rule and ignores
 * scopes, so show it, and decide with `can`. Grants to `"signedIn"` and `"anyone"` are left out.
 */
export async function holdingsOf<P extends AnyPolicy>(
  authz: Pick<Authz<P>, "policy">,
  user: Id | WithMore<UserOf<NoInfer<P>>>,
  options: { readonly resource?: ResourceName<NoInfer<P>> } = {},
): Promise<HeldGrant[]> {
  checkKeys(options, ["resource"], "list holdings");
  const engine = untyped(authz).settings;
  const { definition } = engine;
  const only = "resource" in options &&
    lookUp(definition.resources, options.resource!, "list the holdings of a", "resource").name;
  const isUser = typeof user === "object" && user !== null;
  const userId = isUser ? checkUser(user) : toId(user, "user id");
  const roles = isUser ? definition.userOptions.roles?.(user) : undefined;
  const carried = (roles ?? []).flatMap((one): HeldGrant[] => {
    const on = toRolePlace(definition, one.on);
    const expiresAt = one.expiresAt ?? null;
    if ((only && on?.resource !== only) || (expiresAt && +expiresAt <= engine.now())) return [];
    const grant: Grant = {
      to: { user: userId },
      permission: "",
      role: one.role,
      on: on ? toRef(on) : "everything",
      ...!definition.roles.has(one.role) && { custom: true },
      object: on?.id ?? null,
      expiresAt,
      assignedTo: null,
    };
    return [{ grant, stored: false, group: null }];
  });
  // The functions of `userType` expect a whole user.
  const byId = { ...engine, definition: { ...definition, userOptions: {} } };
  const [routes, inRows] = await Promise.all([
    storedRoutes(engine, userId, only ? { resource: only } : {}),
    definition.rowRoles.length > 0
      ? fromRows(isUser ? engine : byId, isUser ? user : { id: userId }, only)
      : [],
  ]);
  return [
    ...carried,
    ...inRows,
    ...routes.map(({ grant, membership }) => ({
      grant: toGrant(grant),
      stored: true,
      group: membership?.groupId ?? null,
    })),
  ];
}
