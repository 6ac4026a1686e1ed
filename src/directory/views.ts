/* Rows as apps see them. Every view is a copy, so that changing one never changes a store. */
import type {
  AnyGrantee,
  Grant,
  Grantee,
  Group,
  ObjectKey,
  ObjectRef,
  UserGroup,
} from "../policy/mod.ts";
import {
  type GrantRow,
  type GroupRow,
  isCustomRoleRow,
  isRoleRow,
  type MembershipRow,
  roleOf,
} from "../storage/mod.ts";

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

function toGrantee({ userId, groupId, role, reach, groupType }: GrantRow): AnyGrantee {
  // The types of a policy without roles know only users and groups; see `GranteeOf`.
  if (reach === "signedIn" || reach === "anyone") return reach as AnyGrantee;
  return userId ? { user: userId } : {
    group: groupId,
    ...(role && { role }),
    ...(reach && { reach }),
    ...(groupType && { groupType }),
  };
}

/** Its `id` is "" for a whole type, and for everything. */
export function objectOfRow({ resource, objectId }: Omit<GrantRow, "action">): ObjectKey {
  return { resource, id: objectId };
}

/** Where the role of a row is held. */
export function placeOf({ resource, objectId }: GrantRow): ObjectRef | "everything" {
  return objectId ? { [resource]: objectId } : "everything";
}

export function toGrant(row: GrantRow): Grant {
  return {
    to: toGrantee(row) as Grantee,
    permission: isRoleRow(row) ? "" : `${row.resource}.${row.action}`,
    ...isRoleRow(row) && { role: roleOf(row), on: placeOf(row) },
    ...isCustomRoleRow(row) && { custom: true },
    object: row.objectId || null,
    expiresAt: toDate(row.expiresAt),
    assignedTo: row.source || null,
  };
}

/** A role that one object, such as an organisation, has defined for itself. */
export interface CustomRole<Of = ObjectRef> {
  /** What grants name it by. */
  readonly id: CustomRoleId;
  /** What people see. */
  readonly label: string;
  /** The object that it belongs to. It gives nothing outside that one. */
  readonly of: Of;
  /** Permissions, and roles of the policy. */
  readonly gives: readonly string[];
}

/**
 * A string that can stand where the name of a role is expected.
 * @internal
 */
export type CustomRoleId = string & { readonly "~customRole": true };

export function toCustomRole(row: GrantRow): CustomRole {
  const { label, gives } = JSON.parse(row.definition!);
  return { id: roleOf(row) as CustomRoleId, label, of: { [row.resource]: row.objectId }, gives };
}

/** A role that a row gives, as the grant that would say the same. */
export function grantFromRow(
  user: string,
  held: { role: string; on: ObjectKey; isCustom: boolean; expiresAt: number | null },
): Grant {
  const { role, on, isCustom, expiresAt } = held;
  return {
    to: { user },
    permission: "",
    role,
    on: { [on.resource]: on.id },
    ...isCustom && { custom: true },
    object: on.id,
    expiresAt: toDate(expiresAt),
    assignedTo: null,
  };
}

/**
 * The three catalogues.
 * @internal
 */
export type CatalogueName = "types" | "entities" | "roles";

/** A codename with the label that people see. */
export interface Label {
  /** What groups, memberships and grants store. */
  readonly codename: string;
  /** What people see. */
  readonly label: string;
}

/** How a member is shown. No check reads it. */
export interface Profile<Properties = Record<string, unknown>> {
  /** The user's id. */
  readonly user: string;
  /** The name, or "". */
  readonly name: string;
  /** The email address, or "". */
  readonly email: string;
  /** The app's own data. */
  readonly properties: Properties;
}
