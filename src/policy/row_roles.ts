/* The entries of `rolesFrom`: which of the app's rows give a role, to whom and on what. */
import { an, checkKeys, invalid, isId, isRecord, show } from "../support/mod.ts";
import type { Table } from "./columns.ts";
import type { Definition, RowRole } from "./definition.ts";
import type { RoleRow } from "./explanation.ts";
import { fieldOf, UNKNOWN, whenTruth } from "./fields.ts";
import { checkKnown, lookUp } from "./names.ts";
import { type ObjectKey, toRef } from "./object_ref.ts";
import { objectIdOf } from "./objects.ts";
import { linkTo } from "./parents.ts";
import { checkField, type ResourceEntry } from "./resource_entry.ts";
import type { Subject } from "./values.ts";
import { toWhen } from "./when.ts";

/** An entry as the app gives it. */
interface Given {
  readonly resource: string;
  readonly user?: string;
  readonly holders?: { readonly role: string; readonly on: string };
  readonly role: RowRole["role"];
  readonly on?: string;
  readonly when?: unknown;
  readonly expiresAt?: string;
  readonly onlyWith?: string;
  readonly givenBy?: string;
}

const KEYS = [
  "resource",
  "user",
  "holders",
  "role",
  "on",
  "when",
  "expiresAt",
  "onlyWith",
  "givenBy",
];

/** The fields of its rows that an entry reads, but for those of parents. */
export function fieldsOfRole({ user, role, expiresAt, when }: RowRole): string[] {
  const named = [user, typeof role === "string" ? undefined : role.field, expiresAt];
  return [...named.filter((field) => field !== undefined), ...when.map(({ field }) => field)];
}

function toRowRole({ resources, roles }: Definition, given: Given, index: number): RowRole {
  checkKeys(given, KEYS, "take roles from rows");
  const resource = lookUp(resources, given.resource, "take roles from", "resource");
  const doing = `take roles from ${show(resource.name)}`;
  const { user, holders, role, expiresAt, onlyWith, givenBy } = given;
  const checkRole = (name: unknown) => checkKnown(name, roles.keys(), "role", doing);
  if (resource.builtIn) throw invalid(`Cannot ${doing}: it is the console's, and has no rows`);
  if ((user === undefined) === (holders === undefined)) {
    throw invalid(`Cannot ${doing}: say who gets them, with either "user" or "holders"`);
  }
  if (holders !== undefined) {
    checkKeys(holders, ["role", "on"], doing);
    checkRole(holders.role);
  }
  if (isRecord(role)) {
    checkKeys(role, ["field", "separator"], doing);
    const { field, separator = "," } = role;
    if (field === undefined || typeof separator !== "string" || !separator) {
      throw invalid(`Cannot ${doing}: "role" needs a field, and its separator must be some text`);
    }
    // One that can overlap itself, as "||" can, splits a text in more than one way.
    if (new Set(separator).size < [...separator].length) {
      throw invalid(`Cannot ${doing}: the separator ${show(separator)} repeats a character`);
    }
    const split = role.separator && [...roles.keys()].find((name) => name.includes(separator));
    if (split) throw invalid(`Cannot ${doing}: the role ${show(split)} has the separator in it`);
  } else checkRole(role);
  if (onlyWith !== undefined) checkRole(onlyWith);
  const link = given.on === undefined ? undefined : linkTo(resource, given.on, doing);
  const on = link?.resource ?? resource;
  if (givenBy !== undefined) {
    const permissions = on.actions.map((action) => `${on.name}.${action}`);
    checkKnown(
      givenBy,
      permissions,
      `permission of ${show(on.name)}, where the role is held,`,
      doing,
    );
  }
  const entry = {
    index,
    resource,
    user,
    holders: holders && { role: holders.role, link: linkTo(resource, holders.on, doing) },
    role: typeof role === "string" ? role : { ...role },
    link,
    on,
    when: toWhen(given.when, doing),
    expiresAt,
    onlyWith,
    givenBy,
  };
  for (const field of fieldsOfRole(entry)) {
    if (typeof field !== "string" || !field) {
      throw invalid(`Cannot ${doing}: expected the name of a field, got ${show(field)}`);
    }
    checkField(resource, field, doing);
  }
  return entry;
}

export function addRowRoles(definition: Definition, given: readonly unknown[]): Definition {
  const { length } = definition.rowRoles;
  const added = given.map((one, at) => toRowRole(definition, one as Given, length + at));
  return { ...definition, rowRoles: [...definition.rowRoles, ...added] };
}

/** The entries whose rows are those of this resource. */
export function rolesIn({ rowRoles }: Definition, resource: ResourceEntry): RowRole[] {
  return rowRoles.filter((entry) => entry.resource === resource);
}

/** Whether some row of the entry could give a permission, or a role. A field may name any role. */
export function mayGive({ roles }: Definition, { role }: RowRole, name: string): boolean {
  return typeof role !== "string" || roles.get(role)!.gives.has(name);
}

/** What one row says. */
export interface Claim {
  readonly users: readonly string[];
  /** Whatever its field holds, which need not be roles. */
  readonly roles: readonly string[];
  readonly expiresAt: number | null;
}

/** The values in a row's field for roles. */
export function roleValues({ role }: RowRole, row: Subject, table?: Table): string[] {
  if (typeof role === "string") return [role];
  const value = fieldOf(row, role.field, table);
  const values = [value === UNKNOWN ? [] : value ?? []].flat().map(String);
  return role.separator ? values.flatMap((text) => text.split(role.separator!)) : values;
}

/**
 * Undefined if the row does not match `when`. With `inDoubt`, one counts of which that is unknown,
 * as a write must be judged by what the database may make of it.
 */
export function claimOf(
  entry: RowRole,
  row: Subject,
  table?: Table,
  inDoubt = false,
): Claim | undefined {
  if (!(whenTruth(entry.when, row, table) ?? inDoubt)) return undefined;
  const users = entry.user === undefined ? [] : [fieldOf(row, entry.user, table)].flat();
  const end = entry.expiresAt === undefined ? null : fieldOf(row, entry.expiresAt, table) ?? null;
  if (typeof end === "string" || (typeof end === "number" && Number.isFinite(end))) {
    throw invalid(
      `Cannot tell when a role from ${an(entry.resource.name)} ends: ${show(entry.expiresAt)} is ` +
        `${show(end)}, not a Date`,
    );
  }
  // A time that no check can compare, such as Postgres's infinity, is not known to lie ahead.
  const unclear = inDoubt ? null : -Infinity;
  const expiresAt = end === null ? null : end instanceof Date && !isNaN(+end) ? +end : unclear;
  return { users: users.filter(isId).map(String), roles: roleValues(entry, row, table), expiresAt };
}

/** How results name the row that gives a role. */
export function roleRowOf(
  { entry: { resource }, row, team }: { entry: RowRole; row: Subject; team?: ObjectKey },
): RoleRow {
  const id = objectIdOf(resource, row) || null;
  return { resource: resource.name, id, ...team && { through: toRef(team) } };
}
