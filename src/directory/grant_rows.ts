/* Turns what apps say about grants into rows. */
import {
  type Definition,
  type Everyone,
  type Grantee,
  lookUp,
  type ObjectKey,
  toObjectId,
  toRolePlace,
} from "../policy/mod.ts";
import {
  CUSTOM_ROLE,
  EVERYONE,
  EVERYTHING,
  type GrantRow,
  KEYS,
  POLICY_ROLE,
  valuesOf,
} from "../storage/mod.ts";
import {
  checkKeys,
  checkList,
  type Id,
  invalid,
  isRecord,
  show,
  toExpiry,
  toId,
} from "../support/mod.ts";

export const REACHES = ["subtree", "downstream", "upstream", "siblings"] as const;

export type GranteeColumns = Pick<GrantRow, "userId" | "groupId" | "reach" | "role" | "groupType">;

export interface PermissionInput {
  readonly to: Grantee<Id> | Everyone;
  readonly permissions: readonly string[];
  readonly object?: unknown;
  readonly expiresAt?: Date | null;
}

export interface RoleInput {
  readonly to: Grantee<Id> | Everyone;
  readonly roles: readonly string[];
  readonly on: unknown;
  readonly expiresAt?: Date | null;
}

export type GrantInput = PermissionInput | RoleInput;

/** All columns of a role's row but the role. */
export type RoleTarget = Omit<GrantRow, "action">;

function toGranteeColumns(to: GrantInput["to"], doing: string): GranteeColumns {
  if (to === "signedIn" || to === "anyone") {
    return { userId: EVERYONE, groupId: "", reach: to, role: "", groupType: "" };
  }
  if (typeof to === "string") {
    throw invalid(
      `Cannot ${doing} to ${show(to)}: expected { user }, { group }, "signedIn" or "anyone"`,
    );
  }
  if (isRecord(to) && "user" in to) {
    checkKeys(to, ["user"], `${doing} to a user`);
    return { userId: toId(to.user, "user id"), groupId: "", reach: "", role: "", groupType: "" };
  }
  checkKeys(to, ["user", "group", "role", "reach", "groupType"], `${doing} ("to")`);
  const { group, role, reach, groupType } = to as Extract<Grantee<Id>, { group: Id }>;
  if (reach !== undefined && !REACHES.includes(reach)) {
    throw invalid(`Cannot ${doing}: unknown reach ${show(reach)}; expected ${REACHES.join(", ")}`);
  }
  if (groupType !== undefined && !reach) throw invalid(`Cannot ${doing}: groupType needs a reach`);
  return {
    userId: "",
    groupId: toId(group, "group id"),
    reach: reach ?? "",
    role: role === undefined ? "" : toId(role, "role"),
    groupType: groupType === undefined ? "" : toId(groupType, "group type"),
  };
}

/** Refuses a grantee whom a check could not find among the grants on whole types. */
function checkTypeWide({ reach }: GranteeColumns, doing: string): void {
  if (reach === "" || reach === "downstream" || reach === "subtree") return;
  const what = reach === "signedIn" || reach === "anyone" ? "a grant to" : "reach";
  throw invalid(`Cannot ${doing}: ${what} ${show(reach)} applies to single objects only`);
}

export function toRoleTarget(definition: Definition, input: RoleInput, doing: string): RoleTarget {
  checkKeys(input, ["to", "roles", "on", "expiresAt"], `${doing} roles`);
  const grantee = toGranteeColumns(input.to, doing);
  const on = toRolePlace(definition, input.on);
  if (!on) checkTypeWide(grantee, doing);
  return {
    resource: on?.resource ?? EVERYTHING,
    objectId: on?.id ?? "",
    ...grantee,
    source: "",
    expiresAt: toExpiry(input.expiresAt),
  };
}

/** A name that the policy lacks is taken for a custom role's id, which the write must then find. */
export function toRoleRows(
  { roles }: Definition,
  target: RoleTarget,
  names: readonly string[],
): GrantRow[] {
  return Array.from(checkList(names, "roles"), (name) => ({
    ...target,
    action: (roles.has(name) ? POLICY_ROLE : CUSTOM_ROLE) + toId(name, "role"),
  }));
}

function namesRoles(input: GrantInput): input is RoleInput {
  return isRecord(input) && "roles" in input;
}

export function toGrantRows(definition: Definition, input: GrantInput, doing: string): GrantRow[] {
  if (namesRoles(input)) {
    const rows = toRoleRows(definition, toRoleTarget(definition, input, doing), input.roles);
    if (rows.length === 0) throw invalid(`Cannot ${doing}: the list of roles is empty`);
    return rows;
  }
  if (isRecord(input) && ("role" in input || "on" in input)) {
    throw invalid(
      `Cannot ${doing}: roles go as { roles: [name], on: { resource: id } }, ` +
        "and permissions as { permissions: [name], object: id }",
    );
  }
  checkKeys(input, ["to", "permissions", "object", "expiresAt"], doing);
  const grantee = toGranteeColumns(input.to, doing);
  const entries = Array.from(
    checkList(input.permissions, "permissions"),
    (name) => lookUp(definition.permissions, name, doing),
  );
  const resource = entries[0]?.resource;
  if (!resource) throw invalid(`Cannot ${doing}: the list of permissions is empty`);
  const objectId = "object" in input ? toObjectId(resource, input.object) : "";
  if (objectId && entries.some((entry) => entry.resource !== resource)) {
    throw invalid(`Cannot ${doing} on one object: the permissions belong to different resources`);
  }
  if (!objectId) checkTypeWide(grantee, doing);
  const expiresAt = toExpiry(input.expiresAt);
  return entries.map(({ resource, action }) => ({
    resource: resource.name,
    objectId,
    ...grantee,
    action,
    source: "",
    expiresAt,
  }));
}

/** Keeps the last row of each key. */
export function distinctGrants(rows: readonly GrantRow[]): GrantRow[] {
  return [...new Map(rows.map((row) => [valuesOf(row, KEYS.grants).join("\0"), row])).values()];
}

/** The object of an input whose rows have been made, and so checked. */
export function objectsOf(input: GrantInput, { resource, objectId }: RoleTarget): GivenObject[] {
  const given = namesRoles(input) ? Object.values(input.on as object)[0] : input.object;
  return objectId ? [{ resource, id: objectId, given }] : [];
}

/** An object that a write names, with the id or the row that the app gave for it. */
export interface GivenObject extends ObjectKey {
  readonly given: unknown;
  /** Whether the row may have come from a user, who could name another tenant in it. */
  readonly claimed?: boolean;
}
