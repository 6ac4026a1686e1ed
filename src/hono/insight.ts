/* What the console has to know of the policy and the app's tables, beyond what a check tells. */
import { type Checker, hasAnyRole, type PermissionDenied } from "../access/mod.ts";
import { refusalToForget, type Settings } from "../authz/mod.ts";
import { type Ancestry, grantFromRow, Roster, type RowClaim, rowsNamed } from "../directory/mod.ts";
import { phraseOf } from "../journal/mod.ts";
import {
  type Compiled,
  type Definition,
  expand,
  fieldsOfRole,
  type Grant,
  objectIdOf,
  type ObjectKey,
  type RoleRow,
  roleRowOf,
  type RowRole,
} from "../policy/mod.ts";
import { ROW_WRITERS, type RowWriter } from "../storage/mod.ts";

type Row = Readonly<Record<string, unknown>>;

/** An entry of `rolesFrom`. */
export interface RowEntry {
  readonly resource: string;
  readonly on: string;
  /** Undefined if a field names the role. */
  readonly role: string | undefined;
  readonly userField: string | undefined;
  readonly onlyWith: string | undefined;
  /** The role on a team whose holders get this one. */
  readonly holders: string | undefined;
}

/** One role that one row gives. */
export interface RowGrant {
  /** Its user is "" if it is for a team. */
  readonly grant: Grant;
  readonly row: RoleRow;
  readonly values: Row;
  /** The same for all the roles that the row gives there. */
  readonly key: string;
  /** The fields that say who gets which role. */
  readonly fields: readonly string[];
  /** Whether giving the role is all that the row is for, so that deleting it loses nothing else. */
  readonly isMembership: boolean;
  /** The field that names the role, if it is for one person or team alone. */
  readonly roleField: string | undefined;
}

/**
 * The console's view of the policy and the app's tables.
 * @internal
 */
export interface Insight {
  readonly hasStore: boolean;
  /** Whether users may carry roles, which no list can find. */
  readonly carries: boolean;
  readonly entries: readonly RowEntry[];
  /** Set if the guard's `db` is a checked database. */
  readonly writer: RowWriter | undefined;
  /** Whether some roles are, or include, another. */
  includes(roles: readonly string[], role: string): boolean;
  /** The words for an action, such as "invite people to". */
  phrase(resource: string, action: string): string;
  /** Whether its rule lets in only those with a role that gives it anyway. */
  isReserved(permission: string): boolean;
  rolesOn(places: readonly ObjectKey[]): Promise<RowGrant[]>;
  rolesOf(user: string): Promise<RowGrant[]>;
  /** Tells whether a closed object keeps out some roles that are held on `on`, or on everything. */
  stopperOf(
    place: ObjectKey,
  ): Promise<(roles: readonly string[], on: ObjectKey | undefined) => boolean>;
  beneath(top: ObjectKey): Promise<{ grants: Grant[]; inRows: RowGrant[]; isWhole: boolean }>;
  /** Why the user may not remove all of someone's stored grants within an object. */
  refusalToForget(user: string, within: ObjectKey): Promise<PermissionDenied | undefined>;
  /** Whether some object of a resource may be closed to the user, for all their roles on `top`. */
  mayBeClosed(resource: string, top?: { resource: string; row?: object | null }): Promise<boolean>;
  /** Whether `named` can look for the objects of a resource. */
  canBrowse(resource: string): boolean;
  named(
    resource: string,
    text: string,
    top: ObjectKey | undefined,
  ): Promise<{ rows: Row[]; isWhole: boolean }>;
}

function toEntry({ resource, on, role, user, onlyWith, holders }: RowRole): RowEntry {
  return {
    resource: resource.name,
    on: on.name,
    role: typeof role === "string" ? role : undefined,
    userField: user,
    onlyWith,
    holders: holders?.role,
  };
}

function toRowGrant({ definition, rows }: Settings, claim: RowClaim): RowGrant {
  const { entry, row, role, on, expiresAt, user = "" } = claim;
  const { resource, link } = entry;
  const holder = entry.user ?? entry.holders!.link.field;
  const named = link ? [holder, link.field] : [holder];
  const isSingle = !named.some((field) => Array.isArray(row[field]));
  const roleField = typeof entry.role === "string" || !isSingle ? undefined : entry.role.field;
  const keys = rows?.tables?.get(resource.name)?.keys ?? [];
  const isPair = keys.some((key) => key.length === 2 && named.every((one) => key.includes(one)));
  const id = objectIdOf(resource, row) || keys[0]?.map((field) => `${row[field]}`);
  return {
    grant: grantFromRow(user, { role, on, isCustom: !definition.roles.has(role), expiresAt }),
    row: roleRowOf(claim),
    values: row,
    key: JSON.stringify([entry.index, id, on.id, user || claim.team?.id]),
    fields: [...new Set([...named, ...fieldsOfRole(entry)])],
    isMembership: !!link && isSingle && !resource.isParent && (!!roleField || isPair),
    roleField,
  };
}

/** Whether a rule is sure to refuse someone none of whose roles gives the permission. */
function refusesOthers(definition: Definition, permission: string, rule: Compiled): boolean {
  const { node, parts, negated } = rule;
  const refuses = (part: Compiled) => refusesOthers(definition, permission, part);
  if (node.kind === "allOf") return parts.some(refuses);
  if (node.kind === "anyOf") return parts.every(refuses);
  if (negated) return false;
  if (node.kind === "parent") return refuses(parts[0]!);
  return node.kind === "hasRole" && !!definition.roles.get(node.role)?.gives.has(permission);
}

export function insightOf(
  settings: Settings,
  ancestry: Ancestry,
  { access, db }: { readonly access: Checker; readonly db?: unknown },
): Insight {
  const { definition, rows } = settings;
  const { resources } = definition;
  const roster = new Roster(settings, ancestry);
  const nodeOf = ({ resource, id }: ObjectKey) => ancestry.named(resources.get(resource)!, id);
  const toGrants = (claims: RowClaim[]) => claims.map((claim) => toRowGrant(settings, claim));
  return {
    hasStore: !!settings.backend,
    carries: !!definition.userOptions.roles,
    entries: definition.rowRoles.map(toEntry),
    writer: ROW_WRITERS.get(Object(db)),
    includes: (roles, role) => expand(definition, roles).has(role),
    phrase: (resource, action) => phraseOf(resources.get(resource), action),
    isReserved(permission) {
      const rule = definition.permissions.get(permission)?.rule;
      return !!rule && refusesOthers(definition, permission, rule);
    },
    rolesOn: async (places) => toGrants(await roster.claimsOn(places.map(nodeOf))),
    rolesOf: async (user) => toGrants(await roster.claimsOf(user)),
    stopperOf: (place) => roster.stopperOf(nodeOf(place)),
    async beneath(top) {
      const { grants, claims, isWhole } = await roster.beneath(nodeOf(top));
      return { grants, inRows: toGrants(claims), isWhole };
    },
    refusalToForget: (user, within) => refusalToForget(settings, access, user, within),
    async mayBeClosed(name, top) {
      if (access.evaluator.asker.superuser) return false;
      for (const { closed } of resources.get(name)?.closable ?? []) {
        const enters = top?.row &&
          await hasAnyRole(access, closed!.except, resources.get(top.resource)!, top.row as Row);
        if (!enters) return true;
      }
      return false;
    },
    canBrowse: (name) => !!rows?.has(name) && !rows.lacksIds(resources.get(name)!),
    named: (name, text, top) =>
      rowsNamed(rows!, ancestry, resources.get(name)!, top && nodeOf(top), text),
  };
}
