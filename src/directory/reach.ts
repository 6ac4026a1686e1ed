import {
  EVERYONE,
  type Holdings,
  isLive,
  type PlacedGrant,
  type PlacedMembership,
} from "../storage/mod.ts";
import { isSameId } from "../support/mod.ts";

/** A grant that reaches a user, and for a group's grant the membership that it comes through. */
export interface Route {
  readonly grant: PlacedGrant;
  readonly membership?: PlacedMembership;
}

/** Whether a group's grant reaches this member. The one definition of reach, roles and types. */
export function reaches(grant: PlacedGrant, member: PlacedMembership): boolean {
  if (grant.role && !member.roles.includes(grant.role)) return false;
  if (grant.groupType && grant.groupType !== member.type) return false;
  if (grant.groupId === member.groupId) return grant.reach === "" || grant.reach === "subtree";
  switch (grant.reach) {
    case "subtree":
    case "downstream":
      return member.path.includes(grant.groupId);
    case "upstream":
      return grant.path.includes(member.groupId);
    case "siblings":
      // Roots are tenants, not siblings.
      return member.path.length > 1 && member.path.at(-2) === grant.path.at(-2);
    default:
      return false;
  }
}

/** Finds the memberships that a grant might reach, without trying every one for every grant. */
function narrowing(
  all: readonly PlacedMembership[],
): (grant: PlacedGrant) => readonly PlacedMembership[] {
  if (all.length < 16) return () => all;
  const under = new Map<string, PlacedMembership[]>();
  for (const row of all) {
    for (const id of row.path) under.get(id)?.push(row) ?? under.set(id, [row]);
  }
  return ({ reach, groupId, path }) =>
    reach === "upstream" ? all : under.get(reach === "siblings" ? path.at(-2)! : groupId) ?? [];
}

/** The unexpired grants among `holdings` that reach the user, who is "" if anonymous. */
export function routesOf(holdings: Holdings, userId: string, now: number): Route[] {
  const candidates = narrowing(holdings.memberships.filter((row) => isLive(row, now)));
  const routes: Route[] = [];
  for (const grant of holdings.grants) {
    if (!isLive(grant, now)) continue;
    const open = grant.userId === EVERYONE && (grant.reach === "anyone" || userId !== "");
    if (open || (userId !== "" && isSameId(grant.userId, userId))) routes.push({ grant });
    const membership = grant.groupId && candidates(grant).find((row) => reaches(grant, row));
    if (membership) routes.push({ grant, membership });
  }
  return routes;
}

/** The group ids from the grant's group to the member's. */
export function pathOf({ grant, membership }: Route): string[] {
  if (!membership) return [];
  switch (grant.reach) {
    case "subtree":
    case "downstream":
      return membership.path.slice(membership.path.indexOf(grant.groupId));
    case "upstream":
      return grant.path.slice(grant.path.indexOf(membership.groupId)).reverse();
    case "siblings":
      return [grant.groupId, ...membership.path.slice(-2)];
    default:
      return [grant.groupId];
  }
}
