import {
  an,
  checkKeys,
  checkList,
  invalid,
  isRecord,
  show,
  suggest,
  toOptionalId,
} from "../support/mod.ts";
import type { Next } from "./branches.ts";
import { BUILT_INS } from "./built_ins.ts";
import { checkKnown, type Closed } from "./closed.ts";
import type { Compiled } from "./compile.ts";
import { isDraft } from "./drafts.ts";
import { fieldOf, type Subject } from "./fields.ts";
import { type Link, linkParents, type UnlinkedResource } from "./parents.ts";
import { type AnyResource, checkName, type ResourceOptions } from "./resource.ts";
import { type Restrictions, toRestrictions } from "./restrictions.ts";
import { defineRoles, type RoleDefinition, type RoleEntry } from "./roles.ts";
import type { RowRole } from "./row_roles.ts";
import { optionsOf, type User, type UserOptions, type UserType } from "./user.ts";

export interface ResourceEntry extends Omit<ResourceOptions<Subject>, "parents"> {
  readonly name: string;
  readonly id: string;
  readonly actions: readonly string[];
  /** Whether it is one of Postern's own, which every policy has. */
  readonly builtIn: boolean;
  readonly parents: readonly Link[];
  /** The resources that its objects can be beneath. */
  readonly ancestors: ReadonlySet<string>;
  readonly isParent: boolean;
  readonly closed: Closed | undefined;
  /** Those among itself and its ancestors whose objects can be closed. */
  readonly closable: readonly ResourceEntry[];
  readonly restrictions: Restrictions;
}

/** All that a check needs to know about one permission, worked out when the policy is defined. */
export interface PermissionEntry {
  readonly name: string;
  readonly action: string;
  readonly resource: ResourceEntry;
  readonly baseline: "anyone" | "signedIn" | null;
  /** Its own rule and the one for every action of its resource, together. */
  readonly rule: Compiled | undefined;
  readonly own?: Compiled;
  readonly common?: Compiled;
  readonly halves: { readonly user?: Compiled; readonly group?: Compiled };
  /** The rule, if for a signed-in user it is all that decides: a baseline narrowed by fields alone. */
  readonly shortcut: Next | undefined;
  readonly usesGrants: boolean;
  readonly usesGroups: boolean;
}

export interface Definition {
  readonly resources: ReadonlyMap<string, ResourceEntry>;
  readonly permissions: ReadonlyMap<string, PermissionEntry>;
  readonly roles: ReadonlyMap<string, RoleEntry>;
  /** Whether it declares roles or parents. If not, no check looks for a role. */
  readonly usesRoles: boolean;
  /** The resource whose objects are the tenants. */
  readonly tenant: ResourceEntry | undefined;
  /** The entries of `rolesFrom`, in order. */
  readonly rowRoles: readonly RowRole[];
  /** The permissions whose rules come to ask for themselves on a parent. */
  readonly recursive: ReadonlySet<string>;
  readonly userOptions: UserOptions<User>;
  readonly universalRules: boolean;
  readonly logVerbosity: number;
  /** Whether some rule looks at the user's groups, so that a read should bring them all. */
  readonly usesGroups: boolean;
}

export interface DefinitionOptions {
  readonly user?: UserType<User>;
  readonly tenant?: string;
  readonly roles?: Readonly<Record<string, RoleDefinition>>;
  readonly resources: Readonly<Record<string, AnyResource>>;
  readonly baseline?: {
    readonly anyone?: readonly string[];
    readonly signedIn?: readonly string[];
  };
  readonly universalRules?: boolean;
  readonly logVerbosity?: number;
}

export function lookUp<T>(
  entries: ReadonlyMap<string, T>,
  name: string,
  doing: string,
  what = "permission",
): T {
  const entry = entries.get(name);
  if (entry !== undefined) return entry;
  throw invalid(`Cannot ${doing} ${show(name)}: unknown ${what}${suggest(name, entries.keys())}`);
}

/** Refuses a field that the resource's `fields` do not list. */
export function checkField(
  { fields }: Pick<ResourceEntry, "fields">,
  field: string,
  doing: string,
): void {
  if (!fields || fields.includes(field)) return;
  throw invalid(`Cannot ${doing}: unknown field ${show(field)}${suggest(field, fields)}`);
}

/** An object's id, or "" while it has none. */
export function objectIdOf(resource: ResourceEntry, object: Subject): string {
  return isDraft(object) ? "" : toOptionalId(fieldOf(object, resource.id), "object id");
}

/** Only `true` will do, so that an async `is` does not recognise everything. */
export function isKind(resource: ResourceEntry, object: object): boolean {
  return resource.is === undefined || resource.is(object) === true;
}

/** Refuses what cannot be an object of the resource, such as a promise that nobody awaited. */
export function checkObject(resource: ResourceEntry, object: unknown, name: string): Subject {
  if (!isRecord(object) || typeof object.then === "function") {
    const hint = (object ?? null) === null ? "; leave the argument out to ask about the type" : "";
    throw invalid(`Cannot check ${show(name)}: expected an object, got ${show(object)}${hint}`);
  }
  if (!isKind(resource, object) && !isDraft(object)) {
    throw invalid(`Cannot check ${show(name)}: the object is not ${an(resource.name)}`);
  }
  return object;
}

function checkClosed(resource: ResourceEntry, roles: Definition["roles"]): void {
  const { name, closed, actions } = resource;
  if (!closed) return;
  const doing = `close ${show(name)}`;
  for (const { field } of closed.when) checkField(resource, field, doing);
  for (const role of closed.except) checkKnown(role, roles.keys(), "role", doing);
  checkKnown(closed.change, actions, "action", doing);
}

function toTenant(resources: Definition["resources"], name: string): ResourceEntry {
  const tenant = lookUp(resources, name, "take for the tenant", "resource");
  if (!tenant.builtIn && !tenant.ancestors.has(name)) return tenant;
  const cause = tenant.builtIn
    ? "it is the console's"
    : "one can be inside another, and so in two tenants";
  throw invalid(`Cannot take ${show(name)} for the tenant: ${cause}`);
}

export function define(options: DefinitionOptions): Definition {
  const doing = "define a policy";
  checkKeys(
    options,
    ["user", "tenant", "resources", "roles", "baseline", "universalRules", "logVerbosity"],
    doing,
  );
  const { baseline = {}, universalRules = false, logVerbosity = 0 } = options;
  checkKeys(baseline, ["anyone", "signedIn"], "define a baseline");
  if (typeof universalRules !== "boolean") {
    throw invalid(`Cannot ${doing}: universalRules must be a boolean, got ${show(universalRules)}`);
  }
  if (![0, 1, 2].includes(logVerbosity)) {
    throw invalid(`Cannot ${doing}: logVerbosity must be 0, 1 or 2, got ${show(logVerbosity)}`);
  }
  if (!isRecord(options.resources)) throw invalid(`Cannot ${doing}: it has no resources`);

  const resources = new Map<string, UnlinkedResource>();
  const permissions = new Map<string, PermissionEntry>();
  for (const [name, declared] of [...BUILT_INS, ...Object.entries(options.resources)]) {
    checkName(name, "resource name");
    const builtIn = resources.size < BUILT_INS.length;
    if (!builtIn && name.startsWith("postern_")) {
      throw invalid(`Cannot ${doing}: names like ${show(name)} are for Postern's own resources`);
    }
    const inner = declared?.["~resource"];
    if (!inner) throw invalid(`Cannot ${doing}: ${show(name)} was not made with resource()`);
    const { id = "id", label, fields, is } = inner.options;
    const resource = {
      name,
      id,
      label,
      fields,
      is,
      actions: inner.actions,
      builtIn,
      parents: [],
      ancestors: new Set<string>(),
      isParent: false,
      closed: inner.closed as Closed | undefined,
      closable: [],
      restrictions: toRestrictions({ name, id, fields }, inner.restrictions),
    };
    resources.set(name, resource);
    for (const action of inner.actions) {
      // As a property name it is interned, so a look-up by a literal compares no characters.
      const permission = Object.keys({ [`${name}.${action}`]: true })[0]!;
      permissions.set(permission, {
        name: permission,
        action,
        resource,
        baseline: null,
        rule: undefined,
        halves: {},
        shortcut: undefined,
        usesGrants: false,
        usesGroups: false,
      });
    }
  }
  for (const level of ["signedIn", "anyone"] as const) {
    for (const name of checkList(baseline[level] ?? [], `baseline.${level}`)) {
      permissions.set(name, {
        ...lookUp(permissions, name, "put in the baseline"),
        baseline: level,
      });
    }
  }
  linkParents(resources, options.resources);
  const userOptions = optionsOf(options.user);
  const roles = defineRoles(options.roles ?? {}, permissions);
  for (const resource of resources.values()) checkClosed(resource, roles);
  return {
    resources,
    permissions,
    roles,
    tenant: options.tenant === undefined ? undefined : toTenant(resources, options.tenant),
    rowRoles: [],
    usesRoles: !!(options.roles ?? userOptions.roles) ||
      [...resources.values()].some(({ isParent }) => isParent),
    recursive: new Set(),
    userOptions,
    universalRules,
    logVerbosity,
    usesGroups: false,
  };
}
