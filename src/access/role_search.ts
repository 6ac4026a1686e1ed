/* Finds the role that gives something on an object, loading no more of its ancestry than it must. */
import { type Ancestry, checkDepth, keyOfNode, type ObjectNode } from "../directory/mod.ts";
import {
  identityOf,
  objectIdOf,
  type ObjectKey,
  type ResourceEntry,
  type Subject,
} from "../policy/mod.ts";
import { isId } from "../support/mod.ts";
import type { GrantCache } from "./grant_cache.ts";
import type { HeldRole, HeldRoles } from "./held_roles.ts";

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

const DIRECT: readonly ObjectNode[] = [];

function intersects(a: ReadonlySet<string>, b: ReadonlySet<string>): boolean {
  for (const item of a) if (b.has(item)) return true;
  return false;
}

export class RoleSearch {
  readonly #roles: HeldRoles;
  readonly #context: SearchContext;
  /** By link, by what is asked for, by the id in the link's field: what is held there or above. */
  readonly #inherited: Map<string, Map<unknown, RoleMatch | null>>[] = [];

  constructor(roles: HeldRoles, context: SearchContext) {
    this.#roles = roles;
    this.#context = context;
  }

  /** What earlier searches tell of the roles above an object. */
  remembered(name: string, { parents }: ResourceEntry, object: Subject): Finding {
    let found: Finding = null;
    for (let index = 0; index < parents.length; index++) {
      const link = parents[index]!;
      const value = object[link.field];
      const known = value === null ? null : this.#inherited[link.index]?.get(name)?.get(value);
      if (known) return known;
      if (known === undefined) found = undefined;
    }
    return found;
  }

  /** A role on everything. A custom one counts only for an object, which `find` must place. */
  everywhere(name: string): Finding {
    const role = this.#roles.everywhere.find(({ gives, of }) => !of && gives.has(name));
    return role ? { role, through: DIRECT } : null;
  }

  /** A role that gives `name` on the object. With `directly`, only one that is held on it. */
  find(name: string, resource: ResourceEntry, object: Subject, directly = false): Finding {
    const above = directly ? null : this.remembered(name, resource, object);
    if (above) return above;
    const found = this.#walk(name, resource, object, directly, above === undefined);
    if (above === undefined && found !== undefined) this.#remember(name, resource, object, found);
    return found;
  }

  #remember(name: string, resource: ResourceEntry, object: Subject, found: RoleMatch | null): void {
    // What a custom role gives depends on all that the object is beneath, not on one parent.
    const of = found?.role.of;
    const bound = found
      ? of && !found.through.some(({ identity }) => identity === identityOf(of.resource, of.id))
      : this.#roles.hasCustom;
    if (bound) return;
    for (const link of resource.parents) {
      const value = object[link.field];
      // An array may be changed in place.
      if (!isId(value)) continue;
      if (found && found.through.at(-1) !== this.#context.ancestry.node(link.resource, value)) {
        continue;
      }
      const byName = this.#inherited[link.index] ??= new Map();
      byName.set(name, (byName.get(name) ?? new Map()).set(value, found));
    }
  }

  /** Goes up level by level. `inherits` is false when no role above can count. */
  #walk(
    name: string,
    resource: ResourceEntry,
    object: Subject,
    directly: boolean,
    inherits: boolean,
  ): Finding {
    const roles = this.#roles;
    const context = this.#context;
    const { grants, ancestry } = context;
    const id = objectIdOf(resource, object);
    const self = id && identityOf(resource.name, id);
    const gives = (role: HeldRole) => role.gives.has(name);
    const matches: RoleMatch[] = [...roles.on(self), ...directly ? [] : roles.everywhere]
      .filter(gives).map((role) => ({ role, through: DIRECT }));
    /** The object and its ancestors, each with those between the two. */
    const reached = new Map<string, readonly ObjectNode[]>([[self, DIRECT]]);
    const applies = ({ role: { of } }: RoleMatch) =>
      !of || reached.has(identityOf(of.resource, of.id));
    const unread: ObjectKey[] = [];
    if (id && grants && !grants.knowsRoles(resource.name, self)) {
      unread.push({ resource: resource.name, id });
    }

    const places = inherits
      ? roles.placesOf(name)
      : new Set(matches.flatMap(({ role }) => role.of?.resource ?? []));
    const unswept = new Set(
      inherits && grants ? [...resource.ancestors].filter((one) => !grants.knowsRoles(one)) : [],
    );
    const unloaded: ObjectNode[] = [];
    const leadsOn = ({ ancestors }: ResourceEntry) =>
      intersects(places, ancestors) || intersects(unswept, ancestors);
    let level = leadsOn(resource) && !matches.some(applies)
      ? ancestry.parentsOf(resource, object).map((node) => [node])
      : [];
    for (let depth = 1; level.length > 0; depth++) {
      const next: ObjectNode[][] = [];
      for (const through of level) {
        const node = through[0]!;
        if (reached.has(node.identity)) continue;
        checkDepth(depth, resource);
        reached.set(node.identity, through);
        if (inherits) {
          for (const role of roles.on(node.identity)) {
            if (gives(role)) matches.push({ role, through });
          }
          if (grants && !grants.knowsRoles(node.resource.name, node.identity)) {
            unread.push(keyOfNode(node));
          }
        }
        if (!leadsOn(node.resource)) continue;
        if (!node.parents) unloaded.push(node);
        for (const parent of node.parents ?? []) next.push([parent, ...through]);
      }
      level = matches.some(applies) ? [] : next;
    }

    const match = matches.find(applies);
    if (match) return match;
    const lacksGrants = unread.length > 0 || (grants !== undefined && !grants.typeWide);
    if (lacksGrants) context.lackGrants();
    for (const key of unread) context.lackGrants(key);
    for (const node of unloaded) context.lackRow(node, intersects(places, node.resource.ancestors));
    return lacksGrants || unloaded.length > 0 ? undefined : null;
  }
}
