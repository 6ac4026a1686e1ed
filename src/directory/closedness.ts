/* Which roles come down to an object, past the closed objects at it and above it. */
import {
  isDraft,
  objectIdOf,
  type ObjectKey,
  parentsOfStub,
  type ResourceEntry,
  stops,
  type Subject,
  whenTruth,
} from "../policy/mod.ts";
import { keyOfNode, type ObjectNode } from "./object_node.ts";
import type { AppRows } from "./app_rows.ts";

/** Whether it is closed; undefined if that is unknown, which counts as closed. */
export function closedTruth(
  rows: AppRows | undefined,
  resource: ResourceEntry,
  row: Subject,
): boolean | undefined {
  const { closed, name } = resource;
  if (!closed || isDraft(row)) return false;
  if (parentsOfStub(row)) return undefined;
  const table = rows?.tables?.get(name);
  const truth = whenTruth(closed.when, row, table);
  // An object that was loaded without the field must not pass for an open one. An array has it all.
  const isWhole = table || rows?.has(name) ||
    closed.when.every(({ field }) => row[field] !== undefined);
  return isWhole ? truth : undefined;
}

/** The closed resources that a node counts as. A missing one counts as all that it could be beneath. */
function closedAs(
  rows: AppRows | undefined,
  { resource, rows: own }: ObjectNode,
): readonly ResourceEntry[] {
  if (resource.closable.length === 0 || !own![0]) return resource.closable;
  return closedTruth(rows, resource, own![0]) === false ? [] : [resource];
}

/** Whether roles still come down through a parent that is shut by `own`, beside one shut by `other`. */
export function keepsUpWith(own: ResourceEntry, other: ResourceEntry): boolean {
  return own === other || !other.ancestors.has(own.name) || own.ancestors.has(other.name);
}

/** The closed objects at and above one object, all of whose rows must be loaded. */
export class Closedness {
  readonly #own: ResourceEntry | undefined;
  readonly #object: Subject;
  readonly #parents: readonly ObjectNode[];
  /** Nearest first, with the resources that each counts as. */
  readonly #closed = new Map<ObjectNode, readonly ResourceEntry[]>();
  /** By node: the resources of the closed objects that it is or is beneath. */
  readonly #shut = new Map<ObjectNode, Set<ResourceEntry>>();

  constructor(
    rows: AppRows | undefined,
    resource: ResourceEntry,
    object: Subject,
    parents: readonly ObjectNode[],
  ) {
    this.#own = closedTruth(rows, resource, object) === false ? undefined : resource;
    this.#object = object;
    this.#parents = parents;
    const children = new Map(parents.map((node): [ObjectNode, ObjectNode[]] => [node, []]));
    for (const node of children.keys()) {
      const kinds = closedAs(rows, node);
      if (kinds.length > 0) this.#closed.set(node, kinds);
      for (const up of node.parents ?? []) children.get(up)?.push(node) ?? children.set(up, [node]);
    }
    const spreading = [...this.#closed].flatMap(([node, kinds]) =>
      kinds.map((kind) => [node, kind] as const)
    );
    for (const [node, kind] of spreading) {
      const kinds = this.#shut.get(node) ?? this.#shut.set(node, new Set()).get(node)!;
      if (kinds.has(kind)) continue;
      kinds.add(kind);
      for (const child of children.get(node)!) spreading.push([child, kind]);
    }
  }

  /**
   * The closed object that keeps a role from this one, if any does. The role leads to `gives`, and
   * is held `on` something above the object or, without that, on everything.
   */
  stopper(gives: ReadonlySet<string>, on: ObjectNode | undefined): ObjectKey | undefined {
    const own = this.#own;
    if (own && stops(own, gives)) return { resource: own.name, id: objectIdOf(own, this.#object) };
    if (this.#closed.size === 0) return undefined;
    const blocks = (node: ObjectNode) =>
      !!this.#closed.get(node)?.some((kind) => stops(kind, gives));
    const closed = [...this.#closed.keys()];
    const stopping = closed.find((node) => node !== on && blocks(node));
    if (!on) return stopping && keyOfNode(stopping);
    const reached = new Set(this.#carrying(this.#parents));
    for (const node of reached) {
      if (node === on) return undefined;
      if (!blocks(node)) {
        for (const parent of this.#carrying(node.parents ?? [])) reached.add(parent);
      }
    }
    return keyOfNode(stopping ?? closed.find(({ rows }) => !rows![0]) ?? closed[0]!);
  }

  /**
   * The parents that roles come down through. One that is not shut is no way round one that is, and
   * a private project is none round a closed folder inside it.
   */
  #carrying(parents: readonly ObjectNode[]): readonly ObjectNode[] {
    if (parents.length < 2) return parents;
    const kindsOf = (node: ObjectNode) => [...this.#shut.get(node) ?? []];
    const all = parents.flatMap(kindsOf);
    return parents.filter((node) =>
      all.every((other) => kindsOf(node).some((own) => keepsUpWith(own, other)))
    );
  }
}
