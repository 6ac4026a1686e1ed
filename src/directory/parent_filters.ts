/* Answers the parts of a condition that look in other tables, for storage that cannot join. */
import {
  type BeneathNode,
  type ConditionNode,
  type Definition,
  type Filter,
  identityOf,
  lookUp,
  type ParentRowNode,
  type RelatedNode,
  type Subject,
  subqueryError,
  toFilter,
  toPredicate,
} from "../policy/mod.ts";
import { invalid, isId } from "../support/mod.ts";
import { type Ancestry, ancestryFor, type LoaderSource } from "./ancestry.ts";
import type { ObjectNode } from "./object_node.ts";
import type { Directory } from "./directory.ts";

/** What it takes to load parents. */
interface Loading extends Pick<Directory, "definition" | "loadMany" | "rows"> {
  readonly source?: LoaderSource;
}

/** The loaders of the access that made each such part. A condition itself stays plain data. */
const loadings = new WeakMap<ConditionNode, Loading>();

/** By its relation: how the access that made a `RelatedNode` answers it for one row. */
const tests = new WeakMap<object, (row: Subject) => Promise<boolean>>();

type ParentFilter = BeneathNode | ParentRowNode;

export function rememberTest(relation: object, test: (row: Subject) => Promise<boolean>): void {
  tests.set(relation, test);
}

async function related({ field, test }: RelatedNode, rows: readonly Subject[]): Promise<Filter> {
  const passes = tests.get(test);
  if (!passes) {
    throw invalid(
      "Cannot answer a copied condition with closed objects or roles from rows in it: " +
        "pass what access.condition() gave",
    );
  }
  const answers = await Promise.all(rows.map(passes));
  const ids = rows.filter((_, at) => answers[at]).map((row) => row[field]);
  return { kind: "ids", field, ids: ids.filter(isId).map(String) };
}

/** Whether a node cannot be answered from the row alone. */
export function looksAtParents(node: ConditionNode): node is ParentFilter | RelatedNode {
  return node.kind === "parentRow" || node.kind === "related" ||
    (node.kind === "beneath" && Object.keys(node.levels[node.resource]!.parents).length > 0);
}

export function rememberLoaders(condition: ConditionNode, loading: Loading): void {
  if (looksAtParents(condition)) loadings.set(condition, loading);
  if (!("of" in condition)) return;
  for (const part of [condition.of].flat()) rememberLoaders(part, loading);
}

interface Search {
  readonly definition: Definition;
  readonly ancestry: Ancestry;
}

async function passing(
  search: Search,
  { test }: ParentRowNode,
  nodes: readonly ObjectNode[],
): Promise<ObjectNode[]> {
  await search.ancestry.load(nodes);
  const rows = nodes.flatMap(({ rows }) => rows!);
  const passes = toPredicate(await resolve(toFilter(test), rows, () => search));
  return nodes.filter(({ rows }) => rows!.some(passes));
}

async function covered(
  { ancestry }: Search,
  filter: BeneathNode,
  nodes: readonly ObjectNode[],
): Promise<ObjectNode[]> {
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
  const found = new Set(all.filter(({ identity }) => roots.has(identity)));
  for (const node of found) for (const child of children.get(node) ?? []) found.add(child);
  return nodes.filter((node) => found.has(node));
}

async function resolve(
  filter: Filter,
  rows: readonly Subject[],
  searchFor: (part: ParentFilter) => Search,
): Promise<Filter> {
  if (filter.kind === "not") return { kind: "not", of: await resolve(filter.of, rows, searchFor) };
  if ("of" in filter) {
    const of = await Promise.all(filter.of.map((part) => resolve(part, rows, searchFor)));
    return { kind: filter.kind, of };
  }
  if (!looksAtParents(filter)) return filter;
  if (filter.kind === "related") return await related(filter, rows);
  const search = searchFor(filter);
  const { field } = filter;
  const resource = lookUp(search.definition.resources, filter.resource, "look in", "resource");
  const link = { child: "", field, resource, when: [], move: "", index: -1 };
  const named = [...new Set(rows.flatMap((row) => search.ancestry.linked(link, row)))];
  const found = filter.kind === "parentRow"
    ? await passing(search, filter, named)
    : await covered(search, filter, named);
  const level = { ids: found.map(({ id }) => id), key: resource.id, parents: {} };
  return { kind: "beneath", field, resource: resource.name, levels: { [resource.name]: level } };
}

/**
 * The filter for these rows, with the ids of the matching parents in place of each part that looks
 * at them. `otherwise` serves a condition that has been copied, and so has lost its access.
 */
export function resolveParents(
  filter: Filter,
  rows: readonly Subject[],
  otherwise: Loading | undefined,
): Promise<Filter> {
  const searches = new Map<Loading, Search>();
  return resolve(filter, rows, (part) => {
    const loading = loadings.get(part) ?? otherwise;
    if (!loading) {
      throw invalid(
        `Cannot load the ${part.resource} that a copied condition looks at: ` +
          'pass "authz" and "resource" to createRecords',
      );
    }
    const { definition, source } = loading;
    if (!searches.has(loading)) {
      searches.set(loading, { definition, ancestry: ancestryFor(loading, source) });
    }
    return searches.get(loading)!;
  });
}
