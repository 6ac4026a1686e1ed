/* The way of a role from the objects that it is held on down to a listed row. See `Closedness`. */
import { keepsUpWith } from "../directory/mod.ts";
import {
  all,
  any,
  type ChainMember,
  EACH_ID,
  failing,
  type IdRelation,
  type Link,
  matching,
  type Relation,
  type ResourceEntry,
  rowOfId,
  someId,
  unless,
} from "../policy/mod.ts";

/** By resource: the objects on which some roles are held. */
export interface Places {
  /** Those that are known by their ids, whether or not they have a row. */
  byId(resource: ResourceEntry): Relation;
  /** Those that are known by their own rows. */
  byRow(resource: ResourceEntry): Relation;
}

/** What a row, and an id in one of its links, must pass for something to come down that link. */
type Gate = (resource: ResourceEntry, link: Link) => Omit<IdRelation, "field"> & { row: Relation };

const NAMED: Relation = { kind: "named", field: EACH_ID };
const NO_GATE: Gate = (_, link) => ({ row: matching(link.when), test: true, ifSeveral: true });

/** Tests for being one of some objects, or beneath one. */
export class Descent {
  readonly #places: Places;
  readonly #gate: Gate;
  readonly #known = new Map<ResourceEntry, Relation>();

  constructor(places: Places, gate: Gate = NO_GATE) {
    this.#places = places;
    this.#gate = gate;
  }

  /** The id is that of such an object. */
  ofId(resource: ResourceEntry): Relation {
    if (!this.#known.has(resource)) {
      const byRow = resource.ancestors.has(resource.name)
        ? this.#chain(resource)
        : rowOfId(resource, any(this.#places.byRow(resource), this.fromAbove(resource)));
      this.#known.set(resource, any(this.#places.byId(resource), byRow));
    }
    return this.#known.get(resource)!;
  }

  /** The row is beneath such an object. `above` is the test of each parent's id. */
  fromAbove(
    resource: ResourceEntry,
    above = (parent: ResourceEntry) => this.ofId(parent),
  ): Relation {
    return any(...resource.parents.map((link) => {
      const found = above(link.resource);
      if (!found) return false;
      const { row, test, ifSeveral } = this.#gate(resource, link);
      return all(row, someId(link.field, all(found, test), ifSeveral));
    }));
  }

  #chain(first: ResourceEntry): Relation {
    const cycle = new Set([first]);
    for (const { parents } of cycle) {
      for (const { resource } of parents) {
        if (resource.ancestors.has(first.name)) cycle.add(resource);
      }
    }
    const above = (up: ResourceEntry) => cycle.has(up) ? this.#places.byId(up) : this.ofId(up);
    const members = [...cycle].map((member): ChainMember => ({
      resource: member.name,
      key: member.id,
      start: any(this.#places.byRow(member), this.fromAbove(member, above)),
      links: member.parents.filter(({ resource }) => cycle.has(resource)).map((link) => {
        const { row, test, ifSeveral } = this.#gate(member, link);
        const to = [...cycle].indexOf(link.resource);
        return { field: link.field, to, test: all(row, test), ifSeveral };
      }),
    }));
    return members.some(({ start }) => start) && { kind: "chain", field: EACH_ID, members };
  }
}

function isOpen(resource: ResourceEntry, kinds: readonly ResourceEntry[]): Relation {
  return !kinds.includes(resource) || failing(resource.closed!.when);
}

/** The id names a closed object of one of these kinds, one beneath such, or one that is missing. */
function isShut(resource: ResourceEntry, kinds: readonly ResourceEntry[]): Relation {
  const matters = ({ closable }: ResourceEntry) => closable.some((kind) => kinds.includes(kind));
  if (!matters(resource)) return false;
  if (!resource.ancestors.has(resource.name)) {
    return all(NAMED, unless(rowOfId(resource, isClear(resource, kinds))));
  }
  return new Descent({
    byId: (one) => matters(one) && all(NAMED, unless(rowOfId(one, true))),
    byRow: (one) => unless(isOpen(one, kinds)),
  }).ofId(resource);
}

function hasShutParent(links: readonly Link[], kinds: readonly ResourceEntry[]): Relation {
  return any(
    ...links.map((link) =>
      all(matching(link.when), someId(link.field, isShut(link.resource, kinds)))
    ),
  );
}

/** No object of these kinds that is closed lies at the row or above it. */
export function isClear(resource: ResourceEntry, kinds: readonly ResourceEntry[]): Relation {
  return all(isOpen(resource, kinds), unless(hasShutParent(resource.parents, kinds)));
}

/** The way of roles which the closed objects of `stoppers` stop. */
export function pastClosed(places: Places, stoppers: readonly ResourceEntry[]): Descent {
  return new Descent(places, (resource, link) => {
    const keepsUp = (siblings: readonly Link[]) =>
      all(...resource.closable.map((other) =>
        any(
          unless(hasShutParent(siblings, [other])),
          isShut(link.resource, link.resource.closable.filter((own) => keepsUpWith(own, other))),
        )
      ));
    return {
      row: all(matching(link.when), isOpen(resource, stoppers)),
      test: keepsUp(resource.parents.filter((other) => other !== link)),
      ifSeveral: keepsUp([link]),
    };
  });
}
