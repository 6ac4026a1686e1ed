/* What objects are beneath: by their rows while those can be loaded, and after that from memory. */
import {
  type Definition,
  type Link,
  type ObjectKey,
  type ResourceEntry,
  stubOf,
} from "../policy/mod.ts";
import { type Change, linkChanges, NOWHERE, type Reader, readLinks } from "../storage/mod.ts";
import type { Ancestry } from "./ancestry.ts";
import { keyOfNode, type ObjectNode } from "./object_node.ts";

/** The most ids that one call of a loader gets, since a tenant may have any number of objects. */
const IDS_IN_A_LOAD = 500;

/** Whether its loader was asked, and did not return it: it is deleted, or hidden as if it were. */
export function isGone(node: ObjectNode): boolean {
  return node.rows?.length === 0;
}

export async function loadInSlices(
  ancestry: Ancestry,
  nodes: readonly ObjectNode[],
): Promise<void> {
  const open = nodes.filter((node) => !node.rows && ancestry.canLoad(node.resource));
  for (let start = 0; start < open.length; start += IDS_IN_A_LOAD) {
    await ancestry.load(open.slice(start, start + IDS_IN_A_LOAD));
  }
}

export class Lineage {
  readonly ancestry: Ancestry;
  readonly #resources: Definition["resources"];
  readonly #store: Reader;
  readonly #stored = new Map<ObjectNode, readonly ObjectKey[]>();

  constructor({ resources }: Definition, store: Reader, ancestry: Ancestry) {
    this.ancestry = ancestry;
    this.#resources = resources;
    this.#store = store;
  }

  /** Each once, without what names no object of the policy. */
  nodesOf(objects: readonly ObjectKey[]): ObjectNode[] {
    return [
      ...new Set(objects.flatMap(({ resource, id }) => {
        const entry = this.#resources.get(resource);
        return entry && id ? this.ancestry.named(entry, id) : [];
      })),
    ];
  }

  /** Whether the store has been asked about it, or need not be. */
  hasRecalled(node: ObjectNode): boolean {
    return node.resource.parents.length === 0 || this.#stored.has(node);
  }

  /** Whether the store has any note of it, if only that it could not be found. */
  isNoted(node: ObjectNode): boolean {
    return !!this.#stored.get(node)?.length;
  }

  async recall(nodes: readonly ObjectNode[]): Promise<void> {
    const open = nodes.filter((node) => !this.hasRecalled(node));
    const lists = await readLinks(this.#store, "above", open.map(keyOfNode));
    for (const [index, node] of open.entries()) this.#stored.set(node, lists[index]!);
  }

  /** Those that its row names or, if there is no row, those that it last did. */
  parentsOf(node: ObjectNode): readonly ObjectNode[] {
    return node.rows?.length ? node.parents! : this.nodesOf(this.#stored.get(node) ?? []);
  }

  /** These and all that they are known to be beneath. */
  upFrom(nodes: readonly ObjectNode[]): ObjectNode[] {
    const found = new Set(nodes);
    for (const node of found) for (const parent of this.parentsOf(node)) found.add(parent);
    return [...found];
  }

  /** Finds out what these are beneath, as far as there are loaders or notes. */
  async climb(nodes: readonly ObjectNode[]): Promise<void> {
    const seen = new Set(nodes);
    for (let level = [...seen]; level.length > 0;) {
      const open = level.filter(({ resource }) => resource.parents.length > 0);
      await loadInSlices(this.ancestry, open);
      level = open.flatMap((node) => node.parents ?? []).filter((one) => !seen.has(one));
      // One read serves all the levels that have rows.
      if (level.length === 0) {
        await this.recall([...seen]);
        level = this.upFrom([...seen]).filter((one) => !seen.has(one));
      }
      level = [...new Set(level)];
      for (const node of level) seen.add(node);
    }
  }

  /** The changes that bring the notes of `kept` up to date, and drop those of `dropped`. */
  changes(kept: readonly ObjectNode[], dropped: readonly ObjectNode[] = []): Change[] {
    const staying = new Set(kept);
    return linkChanges([...new Set([...kept, ...dropped])].flatMap((node) => {
      const before = this.#stored.get(node);
      if (!before) return [];
      const last = before.length === 0 && isGone(node) ? [NOWHERE] : before;
      const after = node.rows?.length ? [...new Set(node.parents)].map(keyOfNode) : last;
      return { object: keyOfNode(node), before, after: staying.has(node) ? after : [] };
    }));
  }

  /**
   * Gives another ancestry a row for each of these that has none, and for those above it, so that
   * whoever has a role up there is judged to have it here. One of which nothing is known is put
   * beneath `top`.
   */
  standIn(other: Ancestry, nodes: readonly ObjectNode[], top: ObjectNode): void {
    const isMissing = (node: ObjectNode) =>
      isGone(node) || (!node.rows && !this.ancestry.canLoad(node.resource));
    const all = new Set(this.upFrom(nodes).filter(isMissing));
    for (const node of all) {
      const { resource } = node;
      const known = this.parentsOf(node);
      if (resource.parents.length === 0) continue;
      if (node === top && !(isGone(top) && known.length > 0)) continue;
      const parents = new Map<Link, unknown>();
      for (const link of resource.parents) {
        const above = link.resource;
        const assumed = known.length > 0 ? [] : this.#towards(top, above);
        for (const one of assumed) if (one !== top) all.add(one);
        const ids = [...known, ...assumed].filter((one) => one.resource === above)
          .map(({ id }) => id);
        // The store keeps 7 as "7".
        for (const id of ids) other.named(above, id).sent = true;
        parents.set(link, ids.length > 1 ? ids : ids[0]);
      }
      other.adopt(resource, stubOf(resource, node.id, parents));
    }
  }

  /** The parent of this resource by which an object that is assumed to be beneath `top` gets there. */
  #towards(top: ObjectNode, resource: ResourceEntry): readonly ObjectNode[] {
    if (resource === top.resource) return top.alone;
    if (!resource.ancestors.has(top.resource.name)) return [];
    return this.ancestry.named(resource, NOWHERE.resource).alone;
  }
}
