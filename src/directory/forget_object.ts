/* Removes the grants on a deleted object, and on what was deleted with it. */
import { lookUp, toObjectId, type WriteOptions } from "../policy/mod.ts";
import {
  type Change,
  DEFINITION,
  type Deletion,
  type GrantRow,
  NOWHERE,
  type Reader,
  readLinks,
  someGrants,
  storeOf,
  type Where,
} from "../storage/mod.ts";
import { checkKeys, invalid, show } from "../support/mod.ts";
import { ancestryFor } from "./ancestry.ts";
import { keyOfNode, type ObjectNode } from "./object_node.ts";
import { objectsBeneath } from "./beneath.ts";
import type { DirectoryChange } from "./changes.ts";
import { afterCommitOf, announce, type Directory, type Plan, write } from "./directory.ts";
import { distinctGrants, type GivenObject } from "./grant_rows.ts";
import { isGone, Lineage, loadInSlices } from "./lineage.ts";
import { surveyGrants } from "./noting.ts";
import { objectOfRow, toGrant } from "./views.ts";

/** Options of `forget`. */
export interface ForgetOptions extends WriteOptions {
  /** Also removes the grants on all that is still beneath it, as when it goes to another tenant. */
  readonly beneath?: boolean | undefined;
}

const IDS_IN_A_READ = 2000;

/** What went with an object. */
interface Remains {
  readonly gone: readonly ObjectNode[];
  /** The changes to the notes of what is beneath what. */
  readonly notes: readonly Change[];
  readonly standIn?: Plan<unknown>["standIn"];
}

const NO_REMAINS: Remains = { gone: [], notes: [] };

/** All that was noted beneath `top` or these `strays`, at any depth, and the strays themselves. */
async function notedBeneath(
  store: Reader,
  lineage: Lineage,
  top: ObjectNode,
  strays: readonly ObjectNode[],
): Promise<ObjectNode[]> {
  const found = new Set([top, ...strays]);
  for (let level = [...found]; level.length > 0;) {
    const parents = level.filter(({ resource }) => resource.isParent).map(keyOfNode);
    level = lineage.nodesOf((await readLinks(store, "beneath", parents)).flat())
      .filter((node) => !found.has(node) && found.add(node));
  }
  return [...found].slice(1);
}

/** The objects that could not be found when they were noted, and may have been beneath `top`. */
async function straysOf(
  directory: Directory,
  lineage: Lineage,
  { resource }: ObjectNode,
): Promise<ObjectNode[]> {
  // They may be any tenant's, so they are not for a user to clear, nor for the loaders of one
  // request or one transaction to declare gone.
  if (!resource.isParent || directory.supervisor || directory.backend?.joined) return [];
  const own = ancestryFor(directory);
  await surveyGrants(directory, own).catch(directory.onError);
  const [objects] = await readLinks(storeOf(directory), "beneath", [NOWHERE]);
  const strays = lineage.nodesOf(objects!)
    .filter((node) => node.resource.ancestors.has(resource.name) && own.canLoad(node.resource));
  const twins = strays.map((node) => own.named(node.resource, node.id));
  await loadInSlices(own, twins);
  for (const twin of twins) if (twin.rows![0]) lineage.ancestry.adopt(twin.resource, twin.rows![0]);
  return strays;
}

/** The objects beneath `top` that have grants. Where no table leads down, every grant leads up. */
async function grantedUnder(
  directory: Directory,
  lineage: Lineage,
  top: ObjectNode,
): Promise<ObjectNode[]> {
  const store = storeOf(directory);
  const kinds = [...directory.definition.resources.values()]
    .filter(({ ancestors }) => ancestors.has(top.resource.name));
  if (kinds.length === 0) return [];
  const walked = await objectsBeneath(directory.rows, lineage.ancestry, top, kinds);
  const rows: (readonly GrantRow[])[] = [];
  for (const { name: resource } of walked ? kinds : []) {
    const ids = walked!.flatMap((node) => node.resource.name === resource ? node.id : []);
    for (let start = 0; start < ids.length; start += IDS_IN_A_READ) {
      const objectId = ids.slice(start, start + IDS_IN_A_READ);
      rows.push(await store.query({ table: "grants", where: { resource, objectId } }));
    }
  }
  for (let cursor: string | null = ""; !walked && cursor !== null;) {
    const [some, next] = await someGrants(store, cursor);
    rows.push(some);
    cursor = next;
  }
  const nodes = lineage.nodesOf(rows.flat().map(objectOfRow))
    .filter((node) => node !== top && kinds.includes(node.resource));
  // This fails if a loader is missing, where `climb` would go by notes that may be out of date.
  for (let start = 0; !walked && start < nodes.length; start += IDS_IN_A_READ) {
    const climbs = ({ resource }: ObjectNode) => kinds.includes(resource);
    await lineage.ancestry.above(nodes.slice(start, start + IDS_IN_A_READ), climbs);
  }
  await lineage.climb(nodes);
  return walked ? nodes : nodes.filter((node) => lineage.upFrom(node.alone).includes(top));
}

async function findRemains(
  directory: Directory,
  object: GivenObject,
  { by, beneath: withLiving }: ForgetOptions,
): Promise<Remains> {
  const store = storeOf(directory);
  const ancestry = ancestryFor(directory, directory.supervisor?.actor ?? by);
  const lineage = new Lineage(directory.definition, store, ancestry);
  const top = lineage.nodesOf([object])[0]!;
  const strays = await straysOf(directory, lineage, top);
  const beneath = await notedBeneath(store, lineage, top, strays);
  // A supervisor has to know where the object was, if it is gone itself.
  await (directory.supervisor ? lineage.climb(top.alone) : lineage.recall(top.alone));
  await lineage.climb(beneath);
  const unloadable = beneath.filter((node) => !node.rows);
  if (unloadable.length > 0) await loadInSlices(ancestry, top.alone);

  // An object that is hidden beneath a parent which has moved away is no longer this one's.
  const roots = new Set([top, ...strays.filter(isGone)]);
  const gone = new Set(
    beneath.filter((node) =>
      isGone(node) && lineage.upFrom(node.alone).some((one) => roots.has(one))
    ),
  );
  // With no loader to ask, an object went with its parents. Those come first in the list.
  for (const node of unloadable) {
    const went = (parent: ObjectNode) => gone.has(parent) || (parent === top && isGone(top));
    if (lineage.parentsOf(node).every(went)) gone.add(node);
  }
  for (const node of withLiving ? await grantedUnder(directory, lineage, top) : []) gone.add(node);
  // What lives on keeps its way up, so that a later call still finds it.
  const kept = lineage.upFrom(beneath.filter((node) => !gone.has(node)));
  return {
    gone: [...gone],
    notes: lineage.changes(kept, [top, ...gone]),
    standIn: (other) => lineage.standIn(other, [top, ...gone], top),
  };
}

/** The deletions of the grants that a filter finds, and of all grants of the custom roles among them. */
async function deletionsFor(
  { definition }: Directory,
  reader: Reader,
  where: Where<"grants">,
): Promise<Deletion<"grants">[]> {
  const [[some], roles] = await Promise.all([
    reader.query({ table: "grants", where, limit: 1 }),
    definition.usesRoles
      ? reader.query({ table: "grants", where: { ...where, userId: DEFINITION } })
      : [],
  ]);
  return (some ? [where, ...roles.map(({ action }) => ({ action }))] : [])
    .map((where) => ({ table: "grants", delete: where }));
}

/** With `ending`, the write says that the object has ended; otherwise it lists what it revokes. */
async function clearing(
  directory: Directory,
  reader: Reader,
  { gone, notes, standIn }: Remains,
  ending: DirectoryChange | undefined,
): Promise<Plan<undefined>> {
  const filters = [...new Set(gone.map((node) => node.resource.name))].map((resource) => ({
    resource,
    objectId: gone.flatMap((node) => node.resource.name === resource ? node.id : []),
  }));
  const deletions = (await Promise.all(
    filters.map((where) => deletionsFor(directory, reader, where)),
  )).flat();
  const plan = { standIn, changes: [...deletions, ...notes], result: undefined };
  if (deletions.length === 0) return plan;
  if (ending) return { ...plan, event: ending };
  const rows = await Promise.all(
    deletions.map((one) => reader.query({ table: "grants", where: one.delete })),
  );
  const grants = distinctGrants(rows.flat()).filter((row) => row.userId !== DEFINITION);
  return { ...plan, event: { type: "revoke", grants: grants.map(toGrant) } };
}

export async function forget(
  directory: Directory,
  resource: string,
  given: unknown,
  options: ForgetOptions,
  byRecords = false,
): Promise<void> {
  checkKeys(options, ["by", "beneath"], "forget an object");
  const { beneath = false } = options;
  if (typeof beneath !== "boolean") {
    throw invalid(`Cannot forget an object: "beneath" must be a boolean, got ${show(beneath)}`);
  }
  const { definition, supervisor, outer, backend } = directory;
  const entry = lookUp(definition.resources, resource, "forget a", "resource");
  const object = { resource, id: toObjectId(entry, given), given };
  const event = { type: "forget", resource, object: object.id } as const;
  const ending = await directory.recorder?.endingOf(object, supervisor?.actor, byRecords, backend);
  const marks = ending === "always";
  // Loaders see what a transaction deleted only once it has committed. What was gone before that
  // has to be judged now, if there is a supervisor.
  const finding = outer && !supervisor && !beneath
    ? Promise.resolve(NO_REMAINS)
    : findRemains(directory, object, options);
  // A loader that fails must not leave the grants on the object itself.
  const remains = await finding.catch(() => NO_REMAINS);
  await write(directory, options, false, async (reader) => {
    if (ending === "never") {
      const top = ancestryFor(directory).named(entry, object.id);
      return clearing(directory, reader, { ...remains, gone: [top, ...remains.gone] }, undefined);
    }
    const own = await deletionsFor(directory, reader, { resource, objectId: object.id });
    // Giving up a grant on a hidden project must not end the history of its organisation.
    const ends = own.length > 0 || marks || !supervisor;
    const rest = await clearing(directory, reader, remains, ends ? event : undefined);
    return {
      ...rest,
      changes: [...own, ...rest.changes],
      ...own.length > 0 && { event },
      ...marks && { mark: event },
    };
  }, [object]);
  await finding;
  if (!outer || !(entry.isParent || entry.parents.length > 0)) return;
  await announce(directory, async () => {
    const outside = afterCommitOf(directory);
    const by = supervisor?.actor ?? options.by;
    const late = await findRemains(outside, object, { by });
    if (late.gone.length + late.notes.length === 0) return;
    await write(outside, { by }, false, (reader) => clearing(outside, reader, late, undefined));
  });
}
