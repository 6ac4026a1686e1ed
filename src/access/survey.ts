/* What is known so far of some parents and all that they are beneath. It is the same for every permission. */
import { checkDepth, type ObjectNode } from "../directory/mod.ts";
import type { ResourceEntry } from "../policy/mod.ts";
import type { GrantCache } from "./grant_cache.ts";
import type { HeldRole, HeldRoles } from "./held_roles.ts";

/** An ancestor, with the way down from it. */
export interface Step {
  readonly node: ObjectNode;
  /** Undefined for a parent of the object. */
  readonly below: Step | undefined;
  readonly depth: number;
}

/** A role that covers an object. */
export interface RoleMatch {
  readonly role: HeldRole;
  /** Where it is held; undefined on the object itself and on everything. */
  readonly step: Step | undefined;
}

/** The ancestors from the one that a role is held on down to the object's parent. */
export function throughOf({ step }: RoleMatch): ObjectNode[] {
  const nodes: ObjectNode[] = [];
  for (; step; step = step.below) nodes.push(step.node);
  return nodes;
}

const FEW_STEPS = 8;
const NONE: readonly never[] = [];

/** Most lists here have one item or none, and an empty array makes room for 16 at its first `push`. */
function appended<T>(list: readonly T[], item: T): readonly T[] {
  if (list === NONE) return [item];
  (list as T[]).push(item);
  return list;
}

/** It goes on from where it stopped, so that a chain which is loaded level by level is climbed once. */
export class Survey {
  /** Nearest first. */
  readonly steps: Step[];
  /** The stored and carried roles on them. */
  matches: readonly RoleMatch[] = NONE;
  /** Those on which the user's stored roles have not been read. */
  unread: readonly ObjectNode[] = NONE;
  /** Those whose rows were not loaded when it last looked. */
  rowless: readonly Step[] = NONE;
  /** Whether no later load or read can add to it. */
  isFinal = false;
  /** The nodes of `steps`, once there are too many to go through. */
  #nodes: Set<ObjectNode> | undefined;
  readonly #resource: ResourceEntry;
  /** How many of the steps it has looked at. */
  #seen = 0;
  #reads = -1;
  #loads = -1;
  #deepest = 0;

  /** Each of `parents` comes once. */
  constructor(resource: ResourceEntry, parents: readonly ObjectNode[]) {
    this.#resource = resource;
    this.steps = parents.map((node) => ({ node, below: undefined, depth: 1 }));
  }

  update(roles: HeldRoles, grants: GrantCache | undefined, loads: number): void {
    if (roles.reads !== this.#reads || loads !== this.#loads) {
      const from = roles.reads === this.#reads ? this.#seen : 0;
      this.#climb();
      this.#match(from, roles, grants);
      this.#reads = roles.reads;
      this.#loads = loads;
    }
    checkDepth(this.#deepest, this.#resource);
    this.isFinal = this.unread.length === 0 && this.rowless.every(({ node }) => node.parents);
  }

  has(node: ObjectNode): boolean {
    const { steps } = this;
    if (steps.length <= FEW_STEPS) return steps.some((step) => step.node === node);
    return (this.#nodes ??= new Set(steps.map(({ node }) => node))).has(node);
  }

  #climb(): void {
    const { steps, rowless } = this;
    this.rowless = NONE;
    for (const step of rowless) this.#goOnFrom(step);
    while (this.#seen < steps.length) this.#goOnFrom(steps[this.#seen++]!);
  }

  #goOnFrom(below: Step): void {
    const { rows, parents = NONE } = below.node;
    if (!rows) this.rowless = appended(this.rowless, below);
    for (const node of parents) {
      if (this.has(node)) continue;
      this.steps.push({ node, below, depth: below.depth + 1 });
      this.#nodes?.add(node);
      this.#deepest = Math.max(this.#deepest, below.depth + 1);
    }
  }

  /** Looks for the user's roles on the steps from this one on. */
  #match(from: number, roles: HeldRoles, grants: GrantCache | undefined): void {
    if (from === 0) this.matches = this.unread = NONE;
    for (let at = from; at < this.steps.length; at++) {
      const step = this.steps[at]!;
      const { resource: { name }, id } = step.node;
      for (const role of roles.on(name, id)) this.matches = appended(this.matches, { role, step });
      if (grants && !grants.knowsRoles(name, id)) this.unread = appended(this.unread, step.node);
    }
  }
}
