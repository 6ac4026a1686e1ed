import type { CustomRole, FoundObject, Grant, Grantee } from "../../mod.ts";
import { foldId } from "../support/mod.ts";
import { allOfListing, type Place, placeOfGrant, refOf, termsFor } from "./places.ts";
import type { Viewer } from "./viewer.ts";

/* What a viewer could give on an object. */

/** A role or, in a policy without roles, a permission. */
export interface Offered {
  /** A role's name or id, or a permission's name. */
  readonly name: string;
  readonly label: string;
  readonly isRole: boolean;
  readonly permissions: readonly string[];
}

export function grantOf(
  { name, isRole }: Offered,
  to: Grantee,
  place: Place | undefined,
  expiresAt: Date | null,
): Grant {
  const rest = { to, object: place?.id ?? null, expiresAt, assignedTo: null };
  return isRole
    ? { ...rest, permission: "", role: name, on: place ? refOf(place) : "everything" }
    : { ...rest, permission: name };
}

/** Whether they could give this however briefly, which is also what taking it away needs. */
export function couldGive({ access }: Viewer, grant: Grant): Promise<boolean> {
  return access.canGrant({ ...termsFor(grant), expiresAt: new Date(0) });
}

/** The custom roles that mean something on an object. */
export async function customRolesFor(viewer: Viewer, object: FoundObject): Promise<CustomRole[]> {
  const lists = await Promise.all(
    (viewer.words.usesRoles && viewer.insight.hasStore ? [object, ...object.above] : []).map((
      owner,
    ) => allOfListing((options) => viewer.authz.roles.list({ ...options, of: refOf(owner) }))),
  );
  return lists.flat().sort((a, b) => a.label.localeCompare(b.label));
}

/** Without an object: the roles that could be given on everything. */
export async function offersOn(
  viewer: Viewer,
  object: FoundObject | undefined,
): Promise<Offered[]> {
  const { words } = viewer;
  const relevant = (names: readonly string[]) =>
    names.filter((name) => !object || words.isUnder(name.split(".")[0]!, object.resource));
  const roles = [
    ...words.roles.values(),
    ...(object ? await customRolesFor(viewer, object) : [])
      .map(({ id, label, gives }) => ({ name: id, label, permissions: words.expand(gives) })),
  ].map(({ name, label, permissions }) => ({
    name,
    label,
    isRole: true,
    permissions: relevant(permissions),
  }))
    .filter(({ permissions }) => permissions.length > 0);
  if (roles.length === 0) {
    // The write decides: it has the guard's loaders, which a check in a policy without roles lacks.
    return [...words.permissions.values()]
      .filter(({ resource, action }) => resource === object?.resource && action !== "add")
      .map(({ name, label }) => ({ name, label, isRole: false, permissions: [name] }));
  }
  const allowed = await Promise.all(
    roles.map((one) => couldGive(viewer, grantOf(one, { user: "someone" }, object, null))),
  );
  return roles.filter((_, index) => allowed[index]);
}

/** The stored grants that granting this again would end sooner. */
export async function cutShortBy({ authz }: Viewer, grant: Grant): Promise<Grant[]> {
  const { to, role, permission, object, expiresAt } = grant;
  if (!expiresAt) return [];
  const place = placeOfGrant(grant);
  const filter = {
    ...to.user === undefined ? { group: to.group } : { user: to.user },
    ...place && { on: refOf(place) },
  };
  return (await allOfListing((options) => authz.grants({ ...filter, ...options }))).filter((old) =>
    old.role === role && old.permission === permission &&
    (object !== null || old.object === null) &&
    isSameGrantee(old.to, to) && (!old.expiresAt || old.expiresAt > expiresAt)
  );
}

export function isSameGrantee(a: Grantee, b: Grantee): boolean {
  const key = (to: Grantee) =>
    JSON.stringify(
      typeof to === "string" || to.user !== undefined
        ? [foldId(to.user ?? `${to}`)]
        : [foldId(to.group), to.role, to.reach, to.groupType],
    );
  return key(a) === key(b);
}

export const SHORTENS = "They have this for longer already, and you may not take access away.";

/** For the message about a grant: giving it again replaces its expiry, which must not go unseen. */
export function untilOf({ zone }: Viewer, { expiresAt }: Pick<Grant, "expiresAt">): string {
  if (!expiresAt) return "";
  const { date, time } = zone.at(expiresAt);
  return ` until ${date} ${time.slice(0, 5)}`;
}

/** For the message about a role: roles add up, so giving a lesser one demotes nobody. */
export async function otherRolesOf(
  { authz, insight, names }: Viewer,
  grant: Grant,
): Promise<string> {
  const { to, role, on } = grant;
  if (!on || typeof to === "string" || !insight.hasStore || to.user === "") return "";
  const whose = to.user === undefined ? { group: to.group } : { user: to.user };
  const others = (await authz.grants({ ...whose, on })).items
    .filter((one) => one.role !== undefined && one.role !== role && isSameGrantee(one.to, to));
  await names.learn({ grants: others });
  const labels = others.map((one) => names.given(one)).join(", ");
  return labels && ` They also have: ${labels}.`;
}
