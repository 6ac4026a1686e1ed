/* Adds rules to a definition, and refuses those that name what it does not have. */
import { checkKeys, invalid, isRecord, show, suggest } from "../support/mod.ts";
import { combine, compile, type Compiled, leavesOf, type Place } from "./compile.ts";
import { toNode } from "./conditions.ts";
import type { Definition, PermissionEntry } from "./definition.ts";
import type { FieldNode } from "./field_node.ts";
import { lookUp } from "./names.ts";
import { checkField, type ResourceEntry } from "./resource_entry.ts";
import { fieldsOfRole, rolesIn } from "./row_roles.ts";

function compileHalves(place: Place, rule: unknown): PermissionEntry["halves"] {
  if (!isRecord(rule) || "kind" in rule) return { user: compile(toNode(rule), place) };
  checkKeys(rule, ["user", "group"], `define the rule for ${show(place.permission)}`);
  const halves: { user?: Compiled; group?: Compiled } = {};
  for (const half of ["user", "group"] as const) {
    if (rule[half] !== undefined) halves[half] = compile(toNode(rule[half]), { ...place, half });
  }
  return halves;
}

function checkLeaf({ permissions, roles }: Definition, { node, place }: Compiled): void {
  const doing = `define the rule for ${show(place.permission)}`;
  const { resource } = place;
  if (node.kind === "field") checkField(resource, node.field, doing);
  if (node.kind === "hasRole" && !roles.has(node.role)) {
    const hint = suggest(node.role, roles.keys());
    throw invalid(`Cannot ${doing}: unknown role ${show(node.role)}${hint}`);
  }
  if (node.kind === "allowed" && permissions.get(node.permission)?.resource !== resource) {
    const hint = suggest(node.permission, resource.actions.map((one) => `${resource.name}.${one}`));
    throw invalid(
      `Cannot ${doing}: ${show(node.permission)} is no permission of ${show(resource.name)}${hint}`,
    );
  }
}

/** `name` is the key that the rule was given under: the permission's own, or its resource's `.*`. */
function withRule(
  definition: Definition,
  entry: PermissionEntry,
  name: string,
  given: unknown,
): PermissionEntry {
  const doing = `Cannot define the rule for ${show(name)}`;
  const slot = name === entry.name ? "own" : "common";
  if (entry.resource.builtIn) throw invalid(`${doing}: the console's permissions take no rules`);
  if (entry[slot]) throw invalid(`${doing}: it has one already; join them with allOf() or anyOf()`);
  const place = { permission: entry.name, resource: entry.resource };
  const halves = given === undefined ? {} : compileHalves(place, given);
  const parts = Object.values(halves);
  if (parts.length === 0) throw invalid(`${doing}: it is empty`);
  const added: PermissionEntry = { ...entry, [slot]: combine("anyOf", parts, place) };
  const { common, own } = added;
  const rule = common && own ? combine("allOf", [common, own], place) : (common ?? own)!;
  const leaves = leavesOf(rule);
  for (const leaf of leaves) checkLeaf(definition, leaf);
  return {
    ...entry,
    rule,
    own,
    common,
    halves: slot === "own" ? halves : entry.halves,
    shortcut: entry.baseline && !entry.resource.is && typeof rule.branches === "object"
      ? rule.branches
      : undefined,
    usesGrants: leaves.some(({ node }) => node.kind === "granted"),
    usesGroups: leaves.some(({ node, place }) =>
      node.kind === "inGroup" || (node.kind === "callback" && place.half === "group")
    ),
  };
}

/** The permissions that the rule asks for on parents, and those that their rules ask for. */
export function permissionsAskedBy(
  permissions: Definition["permissions"],
  entry: PermissionEntry,
): Set<PermissionEntry> {
  const askedBy = ({ rule }: PermissionEntry) =>
    (rule ? leavesOf(rule) : [])
      .flatMap(({ node }) => node.kind === "allowed" ? permissions.get(node.permission)! : []);
  const found = new Set(askedBy(entry));
  for (const one of found) for (const next of askedBy(one)) found.add(next);
  return found;
}

/** The comparisons that the policy makes of a resource's fields. */
export function comparisonsOf(definition: Definition, resource: ResourceEntry): FieldNode[] {
  const ruled = [...definition.permissions.values()].flatMap(({ rule }) =>
    rule ? leavesOf(rule) : []
  )
    .flatMap(({ node, place }) => node.kind === "field" && place.resource === resource ? node : []);
  const tested = [resource.closed ?? [], resource.parents, rolesIn(definition, resource)].flat();
  return [...ruled, ...tested.flatMap(({ when }) => when)];
}

const read = new WeakMap<Definition, Map<ResourceEntry, Set<string>>>();

/** The fields of a resource that decisions read, besides its id: those of parents, rules and roles. */
export function fieldsRead(definition: Definition, resource: ResourceEntry): ReadonlySet<string> {
  const known = read.get(definition) ?? read.set(definition, new Map()).get(definition)!;
  if (!known.has(resource)) {
    const parts = [...resource.parents, ...comparisonsOf(definition, resource)];
    const ofRoles = rolesIn(definition, resource).flatMap(fieldsOfRole);
    known.set(resource, new Set([...parts.map(({ field }) => field), ...ofRoles]));
  }
  return known.get(resource)!;
}

/** The fields of a resource that the policy names: those, its id and the restricted ones. */
export function fieldsNamed(definition: Definition, resource: ResourceEntry): ReadonlySet<string> {
  const { id, restrictions } = resource;
  return new Set([id, ...fieldsRead(definition, resource), ...restrictions.keys()]);
}

export function addRules(definition: Definition, rules: unknown): Definition {
  if (!isRecord(rules)) {
    throw invalid(`Cannot define rules: expected an object, got ${show(rules)}`);
  }
  const permissions = new Map(definition.permissions);
  for (const [name, rule] of Object.entries(rules)) {
    const resource = name.endsWith(".*") && !permissions.has(name) &&
      lookUp(
        definition.resources,
        name.slice(0, -2),
        "define a rule for every action of",
        "resource",
      );
    for (
      const one of resource
        ? resource.actions.map((action) => `${resource.name}.${action}`)
        : [name]
    ) {
      permissions.set(
        one,
        withRule(definition, lookUp(permissions, one, "define a rule for"), name, rule),
      );
    }
  }
  const entries = [...permissions.values()];
  const recursive = new Set(
    entries.filter((entry) => permissionsAskedBy(permissions, entry).has(entry))
      .map(({ name }) => name),
  );
  const usesGroups = entries.some((entry) => entry.usesGroups);
  return { ...definition, permissions, usesGroups, recursive };
}
