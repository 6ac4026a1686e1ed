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

/** It goes on from where it stopped, so that a chain which is loaded level by level is climbed once. */
export class Survey {
  /** Nearest first. */
  readonly steps: Step[] = [];
  /** The stored and carried roles on them. */
  matches: RoleMatch[] = [];
  /** Those on which the user's stored roles have not been read. */
  unread: ObjectNode[] = [];
  /** Those whose rows were not loaded when it last looked. */
  rowless: Step[] = [];
  /** Whether no later load or read can add to it. */
  isFinal = false;
  /** The nodes of `steps`, once there are too many to go through. */
  #nodes: Set<ObjectNode> | undefined;
  readonly #resource: ResourceEntry;
  #waiting: Step[];
  #reads = -1;
  #loads = -1;
  #deepest = 0;

  constructor(resource: ResourceEntry, parents: readonly ObjectNode[]) {
    this.#resource = resource;
    this.#waiting = parents.map((node) => ({ node, below: undefined, depth: 1 }));
  }

  update(roles: HeldRoles, grants: GrantCache | undefined, loads: number): void {
    if (roles.reads !== this.#reads || loads !== this.#loads) {
      let known = this.steps.length;
      this.#climb();
      if (roles.reads !== this.#reads && known > 0) {
        [known, this.matches, this.unread] = [0, [], []];
      }
      for (let at = known; at < this.steps.length; at++) {
        const step = this.steps[at]!;
        const { resource, id } = step.node;
        for (const role of roles.on(resource.name, id)) this.matches.push({ role, step });
        if (grants && !grants.knowsRoles(resource.name, id)) this.unread.push(step.node);
      }
      this.#reads = roles.reads;
      this.#loads = loads;
    }
    checkDepth(this.#deepest, this.#resource);
    this.isFinal = this.unread.length === 0 && this.rowless.every(({ node }) => node.parents);
  }

  has(node: ObjectNode): boolean {
    if (this.#nodes) return this.#nodes.has(node);
    for (const step of this.steps) if (step.node === node) return true;
    return false;
  }

  #climb(): void {
    const before = this.rowless;
    this.rowless = [];
    for (const step of before) this.#goOnFrom(step);
    for (let at = 0; at < this.#waiting.length; at++) {
      const step = this.#waiting[at]!;
      if (this.has(step.node)) continue;
      this.steps.push(step);
      if (this.steps.length > FEW_STEPS) {
        (this.#nodes ??= new Set(this.steps.map(({ node }) => node))).add(step.node);
      }
      this.#deepest = Math.max(this.#deepest, step.depth);
      this.#goOnFrom(step);
    }
    this.#waiting = [];
  }

  #goOnFrom(below: Step): void {
    const { rows, parents } = below.node;
    if (!rows) this.rowless.push(below);
    if (parents) {
      for (const node of parents) this.#waiting.push({ node, below, depth: below.depth + 1 });
    }
  }
}
