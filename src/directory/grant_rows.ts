/* Turns what apps say about grants into rows. */
import {
  type Definition,
  type Grantee,
  isKind,
  lookUp,
  objectIdOf,
  type ResourceEntry,
} from "../policy/mod.ts";
import { type GrantRow, KEYS, valuesOf } from "../storage/mod.ts";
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

export const REACHES = ["downstream", "upstream", "siblings"] as const;

export type GranteeColumns = Pick<GrantRow, "userId" | "groupId" | "reach" | "role" | "groupType">;

export interface GrantInput {
  readonly to: Grantee<Id>;
  readonly permissions: readonly string[];
  readonly object?: unknown;
  readonly expiresAt?: Date | null;
}

/** The id of an object that is given as an id or as itself. Nothing here means "the whole type". */
export function toObjectId(resource: ResourceEntry, object: unknown): string {
  if (object === undefined || object === null) {
    throw invalid(
      `Invalid object ${object}: pass an id or an object (or, for the whole type, no key)`,
    );
  }
  if (!isRecord(object)) return toId(object, "object id");
  if (!isKind(resource, object)) {
    throw invalid(`Invalid object: it is not a ${resource.name}`);
  }
  const id = objectIdOf(resource, object);
  if (id) return id;
  throw invalid(`Invalid object: its ${show(resource.id)} field has no id; save it first`);
}

function toGranteeColumns(to: Grantee<Id>, doing: string): GranteeColumns {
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

export function toGrantRows(definition: Definition, input: GrantInput, doing: string): GrantRow[] {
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
  if (!objectId && grantee.reach && grantee.reach !== "downstream") {
    throw invalid(`Cannot ${doing}: reach ${show(grantee.reach)} applies to single objects only`);
  }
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
