/* Answers the parts of a condition that look in other tables, for storage that cannot join. */
import {
  type BeneathNode,
  type ConditionNode,
  type Filter,
  identityOf,
  lookUp,
  type ParentRowNode,
  subqueryError,
  toFilter,
  toPredicate,
} from "../policy/mod.ts";
import { isId } from "../support/mod.ts";
import { type Ancestry, ancestryFor, type LoaderSource, type ObjectNode } from "./ancestry.ts";
import type { Directory } from "./directory.ts";

/** The loaders of the access that made each such part. A condition itself stays plain data. */
const sources = new WeakMap<ConditionNode, LoaderSource>();

export type ParentFilter = BeneathNode | ParentRowNode;

/** Whether a node cannot be answered from the row alone. */
export function looksAtParents(node: ConditionNode): node is ParentFilter {
  return node.kind === "parentRow" ||
    (node.kind === "beneath" && Object.keys(node.levels[node.resource]!.parents).length > 0);
}

export function rememberLoaders(condition: ConditionNode, source: LoaderSource): ConditionNode {
  if (looksAtParents(condition)) sources.set(condition, source);
  if ("of" in condition) {
    for (const part of [condition.of].flat()) {
      rememberLoaders(part, source);
    }
  }
  return condition;
}

/** Gives every value that a field has in the rows that are being filtered. */
export type ValuesOf = (node: ParentFilter) => Promise<readonly unknown[]>;

/** Those of the nodes, all of one resource, that `filter` is after. */
async function passing(
  directory: Pick<Directory, "definition" | "loadMany">,
  ancestry: Ancestry,
  filter: ParentFilter,
  nodes: readonly ObjectNode[],
): Promise<ObjectNode[]> {
  if (filter.kind === "parentRow") {
    await ancestry.load(nodes);
    const rows = nodes.flatMap(({ rows }) => rows!);
    const values: ValuesOf = ({ field }) => Promise.resolve(rows.map((row) => row[field]));
    const passes = toPredicate(
      await resolveParents(directory, toFilter(filter.test), values, ancestry),
    );
    return nodes.filter(({ rows }) => rows!.some(passes));
  }
  const levels = new Map(Object.entries(filter.levels));
  const roots = new Set([...levels].flatMap(([name, level]) => {
    if (level.stored) throw subqueryError();
    return level.ids.map((id) => identityOf(name, id));
  }));
  const climbs = ({ resource, identity }: ObjectNode) =>
    !roots.has(identity) && Object.keys(levels.get(resource.name)?.parents ?? {}).length > 0;
  const children = new Map<ObjectNode, ObjectNode[]>();
  const all = await ancestry.above(nodes, climbs);
  for (const node of all.filter(climbs)) {
    for (const parent of node.parents!) {
      children.get(parent)?.push(node) ?? children.set(parent, [node]);
    }
  }
  const covered = new Set(all.filter(({ identity }) => roots.has(identity)));
  for (const node of covered) for (const child of children.get(node) ?? []) covered.add(child);
  return nodes.filter((node) => covered.has(node));
}

/** The filter, with the ids of the matching parents in place of each part that looks at them. */
export async function resolveParents(
  directory: Pick<Directory, "definition" | "loadMany">,
  filter: Filter,
  valuesOf: ValuesOf,
  shared?: Ancestry,
): Promise<Filter> {
  const ancestries = new Map<LoaderSource | undefined, Ancestry>();
  async function resolve(part: Filter): Promise<Filter> {
    if (part.kind === "not") return { kind: "not", of: await resolve(part.of) };
    if ("of" in part) return { kind: part.kind, of: await Promise.all(part.of.map(resolve)) };
    if (!looksAtParents(part)) return part;
    const source = sources.get(part);
    if (!ancestries.has(source)) ancestries.set(source, shared ?? ancestryFor(directory, source));
    const ancestry = ancestries.get(source)!;
    const resource = lookUp(directory.definition.resources, part.resource, "look in", "resource");
    const named = (await valuesOf(part)).flat().filter(isId).map((id) =>
      ancestry.node(resource, id)
    );
    const ids = (await passing(directory, ancestry, part, [...new Set(named)])).map(({ id }) => id);
    const levels = { [resource.name]: { ids, key: resource.id, parents: {} } };
    return { kind: "beneath", field: part.field, resource: resource.name, levels };
  }
  return await resolve(filter);
}
