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
  toNumeric,
  unless,
} from "../policy/mod.ts";
import { isSameId } from "../support/mod.ts";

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
        ? this.#chain(cycleOf(resource))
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

  #chain(cycle: readonly ResourceEntry[]): Relation {
    const above = (up: ResourceEntry) => cycle.includes(up) ? this.#places.byId(up) : this.ofId(up);
    const start = (member: ResourceEntry) =>
      any(this.#places.byRow(member), this.fromAbove(member, above));
    return chainOf(cycle, start, this.#gate);
  }
}

/** A resource that is inside itself, and those that it is both inside and around. */
function cycleOf(first: ResourceEntry): ResourceEntry[] {
  const cycle = new Set([first]);
  for (const { parents } of cycle) {
    for (const { resource } of parents) {
      if (resource.ancestors.has(first.name)) cycle.add(resource);
    }
  }
  return [...cycle];
}

/** The id names a row of the cycle's first resource that passes `start`, or is beneath one that does. */
function chainOf(
  cycle: readonly ResourceEntry[],
  start: (member: ResourceEntry) => Relation,
  gate: Gate,
): Relation {
  const members = cycle.map((member): ChainMember => ({
    resource: member.name,
    key: member.id,
    start: start(member),
    links: member.parents.filter(({ resource }) => cycle.includes(resource)).map((link) => {
      const { row, test, ifSeveral } = gate(member, link);
      const to = cycle.indexOf(link.resource);
      return { field: link.field, to, test: all(row, test), ifSeveral };
    }),
  }));
  return members.some(({ start }) => start) && { kind: "chain", field: EACH_ID, members };
}

function isOpen(resource: ResourceEntry, kinds: readonly ResourceEntry[]): Relation {
  return !kinds.includes(resource) || failing(resource.closed!.when);
}

/** There is an id, but no row of it that passes. */
function lacksRow(resource: ResourceEntry, test: Relation): Relation {
  return all(NAMED, unless(rowOfId(resource, test)));
}

function hasParent(links: readonly Link[], test: (parent: ResourceEntry) => Relation): Relation {
  return any(
    ...links.map((link) => all(matching(link.when), someId(link.field, test(link.resource)))),
  );
}

/** The id names a closed object of one of these kinds, one beneath such, or one that is missing. */
function isShut(resource: ResourceEntry, kinds: readonly ResourceEntry[]): Relation {
  if (!resource.closable.some((kind) => kinds.includes(kind))) return false;
  if (!resource.ancestors.has(resource.name)) return lacksRow(resource, isClear(resource, kinds));
  const cycle = cycleOf(resource);
  const above = (up: ResourceEntry) => cycle.includes(up) ? lacksRow(up, true) : isShut(up, kinds);
  const start = (member: ResourceEntry) =>
    any(unless(isOpen(member, kinds)), hasParent(member.parents, above));
  return any(above(resource), chainOf(cycle, start, NO_GATE));
}

function hasShutParent(links: readonly Link[], kinds: readonly ResourceEntry[]): Relation {
  return hasParent(links, (parent) => isShut(parent, kinds));
}

/** No object of these kinds that is closed lies at the row or above it. */
export function isClear(resource: ResourceEntry, kinds: readonly ResourceEntry[]): Relation {
  return all(isOpen(resource, kinds), unless(hasShutParent(resource.parents, kinds)));
}

/** Roles come down through an id in `link`, whatever the parents in `siblings` are shut by. */
function keepsUp({ resource }: Link, siblings: readonly Link[]): Relation {
  const kinds = [...new Set(siblings.flatMap((sibling) => sibling.resource.closable))];
  const matchesOf = (other: ResourceEntry) =>
    resource.closable.filter((own) => keepsUpWith(own, other));
  // Each test for being shut may climb a chain, so kinds that ask the same of the link share one.
  const alike = new Map<string, ResourceEntry[]>();
  for (const kind of kinds) {
    const key = `${matchesOf(kind).map(({ name }) => name)}`;
    alike.set(key, [...alike.get(key) ?? [], kind]);
  }
  const passes = (others: readonly ResourceEntry[]) =>
    any(unless(hasShutParent(siblings, others)), isShut(resource, matchesOf(others[0]!)));
  const unmatched = alike.get("") ?? [];
  const matched = kinds.filter((kind) => !unmatched.includes(kind));
  if (alike.size !== 2 || unmatched.length === 0) return all(...[...alike.values()].map(passes));
  // The same, said so that an open project's folders are climbed once and not for each kind.
  return any(
    unless(hasShutParent(siblings, kinds)),
    all(isShut(resource, matchesOf(matched[0]!)), unless(hasShutParent(siblings, unmatched))),
  );
}

/** Whether no row names a parent in both links, as when one has `when: { folderId: null }`. */
function excludes(link: Link, other: Link): boolean {
  // Other values may be equal to a check although they differ here, as "7" and "7.0" do.
  const isWord = (value: unknown) => typeof value === "string" && toNumeric(value) === undefined;
  return link.when.some(({ field, op, value }) =>
    op === "eq" && (value === null ? field === other.field : isWord(value) &&
      other.when.some((its) =>
        its.field === field && its.op === "eq" && isWord(its.value) &&
        !isSameId(its.value as string, value as string)
      ))
  );
}

/** By link. They depend on the policy alone. */
const gates = /* @__PURE__ */ new WeakMap<Link, Omit<IdRelation, "field">>();

function gateOf({ parents }: ResourceEntry, link: Link): Omit<IdRelation, "field"> {
  if (!gates.has(link)) {
    const siblings = parents.filter((other) =>
      other !== link && !excludes(link, other) && !excludes(other, link)
    );
    gates.set(link, { test: keepsUp(link, siblings), ifSeveral: keepsUp(link, [link]) });
  }
  return gates.get(link)!;
}

/** The way of roles which the closed objects of `stoppers` stop. */
export function pastClosed(places: Places, stoppers: readonly ResourceEntry[]): Descent {
  return new Descent(places, (resource, link) => ({
    ...gateOf(resource, link),
    row: all(matching(link.when), isOpen(resource, stoppers)),
  }));
}
