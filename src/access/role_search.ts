import { type Ancestry, checkDepth, keyOfNode, type ObjectNode } from "../directory/mod.ts";
import {
  identityOf,
  type Link,
  objectIdOf,
  type ObjectKey,
  type ResourceEntry,
  type Subject,
} from "../policy/mod.ts";
import { isId, isSameId } from "../support/mod.ts";
import type { GrantCache } from "./grant_cache.ts";
import type { HeldRole, HeldRoles } from "./held_roles.ts";

/* Finds the role that gives something on an object, loading no more of its ancestry than it must. */

/** A role that covers an object. */
export interface RoleMatch {
  readonly role: HeldRole;
  /** The ancestors from the one that it is held on down to the object's parent. */
  readonly through: readonly ObjectNode[];
}

/** What a search needs of the check that runs it. */
export interface SearchContext {
  readonly grants: GrantCache | undefined;
  readonly ancestry: Ancestry;
  lackGrants(object?: ObjectKey): void;
  lackRow(node: ObjectNode, surely: boolean): void;
}

/** A match, null for none, or undefined if that cannot be told yet. */
export type Finding = RoleMatch | null | undefined;

/** All that is known so far of some parents and what they are beneath. It is the same for every permission. */
interface Above {
  /** Nearest first. */
  readonly matches: readonly RoleMatch[];
  readonly identities: ReadonlySet<string>;
  /** Those whose own parents are not known. */
  readonly unloaded: readonly ObjectNode[];
  /** Those on which the user's roles have not been read. */
  readonly unread: readonly ObjectNode[];
  /** How many loads and reads it has seen; undefined if no later one can add to it. */
  readonly version: number | undefined;
}

const DIRECT: readonly never[] = [];

export class RoleSearch {
  readonly #roles: HeldRoles;
  readonly #context: SearchContext;
  /** By link, and by the id in the link's field. */
  readonly #above: Map<unknown, Above>[] = [];

  constructor(roles: HeldRoles, context: SearchContext) {
    this.#roles = roles;
    this.#context = context;
  }

  /** A role on everything. A custom one counts only for an object, which `find` must place. */
  everywhere(name: string): Finding {
    for (const role of this.#roles.everywhere) {
      if (!role.of && role.gives.has(name)) return { role, through: DIRECT };
    }
    return null;
  }

  /** A role that gives `name` on the object. With `directly`, only one that is held on it. */
  find(name: string, resource: ResourceEntry, object: Subject, directly = false): Finding {
    const roles = this.#roles;
    const { parents } = resource;
    let isOpen = false;
    for (let index = 0; !directly && index < parents.length; index++) {
      const { matches, version } = this.#aboveLink(parents[index]!, object);
      isOpen ||= version !== undefined;
      for (let at = 0; at < matches.length; at++) {
        const { gives, of } = matches[at]!.role;
        if (gives.has(name) && (!of || this.#isInside(of, resource, object))) return matches[at];
      }
    }

    const { grants } = this.#context;
    const isRead = grants === undefined || grants.knowsRoles(resource.name);
    const id = isRead && !roles.hasOn(resource.name) ? "" : objectIdOf(resource, object);
    const near = id ? roles.on(resource.name, id) : DIRECT;
    const held = directly || roles.everywhere.length === 0 ? near : [...near, ...roles.everywhere];
    let owners: Set<string> | undefined;
    for (const role of held) {
      if (!role.gives.has(name)) continue;
      if (!role.of || this.#isInside(role.of, resource, object)) return { role, through: DIRECT };
      (owners ??= new Set()).add(role.of.resource);
    }

    const unread = id !== "" && !isRead && !grants.knowsRoles(resource.name, id);
    if (unread) this.#context.lackGrants({ resource: resource.name, id });
    const first = grants !== undefined && !grants.typeWide;
    if (first) this.#context.lackGrants();
    const places = directly ? owners : isOpen ? roles.placesOf(name) : undefined;
    const above = places !== undefined && this.#askAbove(resource, object, places, !directly);
    return unread || first || above ? undefined : null;
  }

  /** Asks for what could still change the answer. `places` are the resources of the objects that matter. */
  #askAbove(
    resource: ResourceEntry,
    object: Subject,
    places: ReadonlySet<string>,
    inherits: boolean,
  ): boolean {
    const context = this.#context;
    const isUnswept = (name: string) => inherits && context.grants?.knowsRoles(name) === false;
    let lacks = false;
    for (const link of resource.parents) {
      const { unread, unloaded } = this.#aboveLink(link, object);
      for (const node of inherits ? unread : DIRECT) {
        context.lackGrants(keyOfNode(node));
        lacks = true;
      }
      for (const node of unloaded) {
        const ancestors = [...node.resource.ancestors];
        const surely = ancestors.some((name) => places.has(name));
        if (!surely && !ancestors.some(isUnswept)) continue;
        context.lackRow(node, surely);
        lacks = true;
      }
    }
    return lacks;
  }

  /** Whether the object is known to be a custom role's own, or beneath that. */
  #isInside(owner: ObjectKey, resource: ResourceEntry, object: Subject): boolean {
    const identity = identityOf(owner.resource, owner.id);
    return resource.parents.some((link) =>
      this.#aboveLink(link, object).identities.has(identity)
    ) ||
      (owner.resource === resource.name && isSameId(owner.id, objectIdOf(resource, object)));
  }

  #aboveLink(link: Link, object: Subject): Above {
    const value = object[link.field];
    const known = this.#above[link.index]?.get(value);
    if (known !== undefined && known.version === undefined) return known;
    const version = this.#roles.reads + this.#context.ancestry.loads;
    if (known?.version === version) return known;
    const above = this.#survey(link, this.#context.ancestry.linked(link, object), version);
    // An array may be changed in place, and a field that is missing may be misspelt.
    if (value === null || isId(value)) (this.#above[link.index] ??= new Map()).set(value, above);
    return above;
  }

  /** Goes up level by level, as far as the rows are loaded. */
  #survey(link: Link, parents: readonly ObjectNode[], version: number): Above {
    const { grants } = this.#context;
    const matches: RoleMatch[] = [];
    const identities = new Set<string>();
    const unloaded: ObjectNode[] = [];
    const unread: ObjectNode[] = [];
    const paths = parents.map((node) => [node]);
    for (const through of paths) {
      const node = through[0]!;
      if (identities.has(node.identity)) continue;
      checkDepth(through.length, link.resource);
      identities.add(node.identity);
      for (const role of this.#roles.on(node.resource.name, node.id)) {
        matches.push({ role, through });
      }
      if (grants && !grants.knowsRoles(node.resource.name, node.id)) unread.push(node);
      if (!node.parents) unloaded.push(node);
      for (const parent of node.parents ?? DIRECT) paths.push([parent, ...through]);
    }
    const isFinal = unloaded.length === 0 && unread.length === 0;
    return { matches, identities, unloaded, unread, version: isFinal ? undefined : version };
  }
}
