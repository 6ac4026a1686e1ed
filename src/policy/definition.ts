import {
  checkKeys,
  checkList,
  invalid,
  isRecord,
  show,
  suggest,
  toOptionalId,
} from "../support/mod.ts";
import { BUILT_INS } from "./built_ins.ts";
import { combine, compile, type Compiled, leavesOf } from "./compile.ts";
import { toNode } from "./conditions.ts";
import { fieldOf, type Subject } from "./fields.ts";
import { checkName, type Resource, type ResourceOptions } from "./resource.ts";

export interface ResourceEntry extends ResourceOptions<Subject> {
  readonly name: string;
  readonly id: string;
  readonly actions: readonly string[];
  /** Whether it is one of Postern's own, which every policy has. */
  readonly builtIn: boolean;
}

/** All that a check needs to know about one permission, worked out when the policy is defined. */
export interface PermissionEntry {
  readonly name: string;
  readonly action: string;
  readonly resource: ResourceEntry;
  readonly baseline: "anyone" | "signedIn" | null;
  readonly rule: Compiled | undefined;
  readonly halves: { readonly user?: Compiled; readonly group?: Compiled };
  readonly usesGrants: boolean;
  readonly usesGroups: boolean;
}

export interface Definition {
  readonly resources: ReadonlyMap<string, ResourceEntry>;
  readonly permissions: ReadonlyMap<string, PermissionEntry>;
  readonly universalRules: boolean;
  readonly logVerbosity: number;
  /** Whether some rule looks at the user's groups, so that a read should bring them all. */
  readonly usesGroups: boolean;
}

export interface DefinitionOptions {
  readonly resources: Readonly<Record<string, Resource>>;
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

/** An object's id, or "" while it has none. */
export function objectIdOf(resource: ResourceEntry, object: Subject): string {
  return toOptionalId(fieldOf(object, resource.id), "object id");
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
  if (!isKind(resource, object)) {
    throw invalid(`Cannot check ${show(name)}: the object is not a ${resource.name}`);
  }
  return object;
}

export function define(options: DefinitionOptions): Definition {
  const doing = "define a policy";
  checkKeys(options, ["user", "resources", "baseline", "universalRules", "logVerbosity"], doing);
  const { baseline = {}, universalRules = false, logVerbosity = 0 } = options;
  checkKeys(baseline, ["anyone", "signedIn"], "define a baseline");
  if (typeof universalRules !== "boolean") {
    throw invalid(`Cannot ${doing}: universalRules must be a boolean, got ${show(universalRules)}`);
  }
  if (![0, 1, 2].includes(logVerbosity)) {
    throw invalid(`Cannot ${doing}: logVerbosity must be 0, 1 or 2, got ${show(logVerbosity)}`);
  }
  if (!isRecord(options.resources)) throw invalid(`Cannot ${doing}: it has no resources`);

  const resources = new Map<string, ResourceEntry>();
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
    const resource = { name, id, label, fields, is, actions: inner.actions, builtIn };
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
  return { resources, permissions, universalRules, logVerbosity, usesGroups: false };
}

function compileHalves(permission: string, rule: unknown): PermissionEntry["halves"] {
  if (!isRecord(rule) || "kind" in rule) return { user: compile(toNode(rule), { permission }) };
  checkKeys(rule, ["user", "group"], `define the rule for ${show(permission)}`);
  const halves: { user?: Compiled; group?: Compiled } = {};
  for (const half of ["user", "group"] as const) {
    if (rule[half] !== undefined) halves[half] = compile(toNode(rule[half]), { permission, half });
  }
  return halves;
}

function withRule(entry: PermissionEntry, given: unknown): PermissionEntry {
  const doing = `Cannot define the rule for ${show(entry.name)}`;
  if (entry.resource.builtIn) throw invalid(`${doing}: the console's permissions take no rules`);
  if (entry.rule) throw invalid(`${doing}: it has one already; join them with allOf() or anyOf()`);
  const halves = given === undefined ? {} : compileHalves(entry.name, given);
  const parts = Object.values(halves);
  if (parts.length === 0) throw invalid(`${doing}: it is empty`);
  const rule = combine("anyOf", parts, { permission: entry.name });
  const leaves = leavesOf(rule);
  const { fields } = entry.resource;
  for (const { node } of leaves) {
    if (fields && node.kind === "field" && !fields.includes(node.field)) {
      throw invalid(`${doing}: unknown field ${show(node.field)}${suggest(node.field, fields)}`);
    }
  }
  return {
    ...entry,
    rule,
    halves,
    usesGrants: leaves.some(({ node }) => node.kind === "granted"),
    usesGroups: leaves.some(({ node, place }) =>
      node.kind === "inGroup" || (node.kind === "callback" && place.half === "group")
    ),
  };
}

export function addRules(definition: Definition, rules: unknown): Definition {
  if (!isRecord(rules)) {
    throw invalid(`Cannot define rules: expected an object, got ${show(rules)}`);
  }
  const permissions = new Map(definition.permissions);
  for (const [name, rule] of Object.entries(rules)) {
    permissions.set(name, withRule(lookUp(permissions, name, "define a rule for"), rule));
  }
  const usesGroups = [...permissions.values()].some((entry) => entry.usesGroups);
  return { ...definition, permissions, usesGroups };
}
