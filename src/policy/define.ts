/* Makes a `Definition` of what `definePolicy` is given. */
import { checkKeys, checkList, invalid, isRecord, show } from "../support/mod.ts";
import { BUILT_INS } from "./built_ins.ts";
import type { Closed } from "./closed.ts";
import type { Definition, PermissionEntry } from "./definition.ts";
import { checkKnown, checkName, lookUp } from "./names.ts";
import { linkParents, type UnlinkedResource } from "./parents.ts";
import type { AnyResource } from "./resource.ts";
import { checkField, type ResourceEntry } from "./resource_entry.ts";
import { toRestrictions } from "./restrictions.ts";
import { defineRoles, type RoleDefinition } from "./roles.ts";
import { optionsOf, type User, type UserType } from "./user.ts";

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
      index: resources.size,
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
