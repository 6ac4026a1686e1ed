/* Rows as apps see them. Every view is a copy, so that changing one never changes a store. */
import type { Grant, Grantee, Group, UserGroup } from "../policy/mod.ts";
import type { GrantRow, GroupRow, MembershipRow } from "../storage/mod.ts";

/** A user's place in a group. */
export interface Membership {
  /** The group's id. */
  readonly group: string;
  /** The user's id. */
  readonly user: string;
  /** The user's roles in the group. */
  readonly roles: readonly string[];
  /** When the membership ends, if ever. */
  readonly expiresAt: Date | null;
}

function toDate(time: number | null): Date | null {
  return time === null ? null : new Date(time);
}

export function toGroup(row: GroupRow): Group {
  return {
    id: row.id,
    name: row.name,
    codename: row.codename,
    description: row.description,
    type: row.type || null,
    entities: [...row.entities],
    properties: JSON.parse(row.properties),
    parent: row.parent || null,
    path: [...row.path],
    fullName: row.fullName,
  };
}

export function toMembership(row: MembershipRow): Membership {
  return {
    group: row.groupId,
    user: row.userId,
    roles: [...row.roles],
    expiresAt: toDate(row.expiresAt),
  };
}

export function toUserGroup(group: GroupRow, membership: MembershipRow): UserGroup {
  const { roles, expiresAt } = toMembership(membership);
  return { ...toGroup(group), roles, expiresAt };
}

export function toGrant(row: GrantRow): Grant {
  const { role, reach, groupType } = row;
  const to: Grantee = row.userId ? { user: row.userId } : {
    group: row.groupId,
    ...(role && { role }),
    ...(reach && { reach }),
    ...(groupType && { groupType }),
  };
  return {
    to,
    permission: `${row.resource}.${row.action}`,
    object: row.objectId || null,
    expiresAt: toDate(row.expiresAt),
    assignedTo: row.source || null,
  };
}
