/* Finds the role that gives something on an object, loading no more of its ancestry than it must. */
import { Closedness, closedTruth, keyOfNode } from "../directory/mod.ts";
import {
  type Link,
  mayGive,
  objectIdOf,
  type ObjectKey,
  type ResourceEntry,
  stops,
  type Subject,
} from "../policy/mod.ts";
import { isSameId } from "../support/mod.ts";
import type { HeldRole, HeldRoles } from "./held_roles.ts";
import { RowRoles } from "./row_roles.ts";
import type { Counting, Finding, SearchContext } from "./search_context.ts";
import { type RoleMatch, Survey } from "./survey.ts";

function counts(gives: ReadonlySet<string>, name: string, { entering }: Counting): boolean {
  return gives.has(name) && (entering === undefined || !entering.some((one) => stops(one, gives)));
}

const NONE: readonly never[] = [];

export class RoleSearch {
  /** Undefined for a policy without `rolesFrom`. */
  readonly inRows: RowRoles | undefined;
  readonly #roles: HeldRoles;
  readonly #context: SearchContext;
  /** By the index of a parent's resource, and by the id in the field that names the parent. */
  readonly #surveys: Map<unknown, Survey>[] = [];

  constructor(roles: HeldRoles, context: SearchContext) {
    this.#roles = roles;
    this.#context = context;
    const { rowRoles } = context.engine.definition;
    this.inRows = rowRoles.length > 0 ? new RowRoles(roles, context, this) : undefined;
  }

  /** A role on everything. A custom one counts only for an object, which `find` must place. */
  everywhere(name: string, counting: Counting): Finding {
    for (const role of this.#roles.everywhere) {
      if (!role.of && counts(role.gives, name, counting)) return { role, step: undefined };
    }
    return null;
  }

  /** A role that gives `name` on the object. */
  find(name: string, resource: ResourceEntry, object: Subject, counting: Counting): Finding {
    const held = this.#amongHeld(name, resource, object, counting);
    if (held || this.inRows === undefined) return held;
    const inRows = this.#amongRows(name, resource, object, counting);
    return inRows === null ? held : inRows;
  }

  /** The closed object that stops a role, null if none does, or undefined if that cannot be told yet. */
  stopperOf(
    { role, step }: RoleMatch,
    resource: ResourceEntry,
    object: Subject,
  ): ObjectKey | null | undefined {
    if ((role.on && !step) || this.#isKnownOpen(resource, object)) return null;
    const place = role.on?.resource ?? "";
    const matters = ({ closable, ancestors }: ResourceEntry) =>
      closable.length > 0 || ancestors.has(place);
    if (this.#lacksRows(resource, object, matters)) return undefined;
    const { ancestry, engine } = this.#context;
    return new Closedness(engine.rows, resource, object, ancestry.parentsOf(resource, object))
      .stopper(role.gives, step?.node) ?? null;
  }

  /** Whether the object is `owner` or beneath it; undefined if that cannot be told yet. */
  isInside(owner: ObjectKey, resource: ResourceEntry, object: Subject): boolean | undefined {
    if (this.#isKnownInside(owner, resource, object)) return true;
    return this.#lacksRows(resource, object, ({ ancestors }) => ancestors.has(owner.resource))
      ? undefined
      : false;
  }

  /** Whether all that is above the object is known, and neither it nor any of that is closed. */
  #isKnownOpen(resource: ResourceEntry, object: Subject): boolean {
    const { rows } = this.#context.engine;
    for (const link of resource.parents) {
      for (const { node } of this.#surveyOf(link, object).steps) {
        if (node.resource.closable.length === 0) continue;
        const row = node.rows?.[0];
        if (!row || closedTruth(rows, node.resource, row) !== false) return false;
      }
    }
    return closedTruth(rows, resource, object) === false;
  }

  /** The match if it comes down to the object, and otherwise as a `Finding` says. */
  #admitted(
    match: RoleMatch,
    resource: ResourceEntry,
    object: Subject,
    counting: Counting,
  ): Finding {
    if (resource.closable.length === 0 || counting.stopped) return match;
    const stopper = this.stopperOf(match, resource, object);
    return stopper === null ? match : stopper && null;
  }

  /** Among the stored and carried roles. */
  #amongHeld(name: string, resource: ResourceEntry, object: Subject, counting: Counting): Finding {
    const roles = this.#roles;
    const { parents } = resource;
    const directly = counting.directly === true;
    let isOpen = false;
    let lacks = false;
    for (let index = 0; !directly && index < parents.length; index++) {
      const { matches, isFinal } = this.#surveyOf(parents[index]!, object);
      isOpen ||= !isFinal;
      for (let at = 0; at < matches.length; at++) {
        const { gives, of } = matches[at]!.role;
        if (!counts(gives, name, counting) || (of && !this.#isKnownInside(of, resource, object))) {
          continue;
        }
        const found = this.#admitted(matches[at]!, resource, object, counting);
        if (found) return found;
        lacks ||= found === undefined;
      }
    }

    const { grants } = this.#context;
    const isRead = grants === undefined || grants.knowsRoles(resource.name);
    const id = isRead && !roles.hasOn(resource.name) ? "" : objectIdOf(resource, object);
    const near = id ? roles.on(resource.name, id) : NONE;
    const held = directly || roles.everywhere.length === 0 ? near : [...near, ...roles.everywhere];
    let owners: Set<string> | undefined;
    for (const role of held) {
      if (!counts(role.gives, name, counting)) continue;
      if (role.of && !this.#isKnownInside(role.of, resource, object)) {
        (owners ??= new Set()).add(role.of.resource);
        continue;
      }
      const found = this.#admitted({ role, step: undefined }, resource, object, counting);
      if (found) return found;
      lacks ||= found === undefined;
    }

    const unread = id !== "" && !isRead && !grants.knowsRoles(resource.name, id);
    if (unread) this.#context.check.lackGrants({ resource: resource.name, id });
    const first = grants !== undefined && !grants.typeWide;
    if (first) this.#context.check.lackGrants();
    const above = directly
      ? owners !== undefined && this.#lacksOwners(resource, object, owners)
      : isOpen && this.#askAbove(name, resource, object);
    return lacks || unread || first || above ? undefined : null;
  }

  /** Among the roles that the app's rows give. */
  #amongRows(name: string, resource: ResourceEntry, object: Subject, counting: Counting): Finding {
    const { definition } = this.#context.engine;
    const { upTo = Infinity } = counting;
    const entries = definition.rowRoles.filter((entry) =>
      entry.index < upTo && (entry.on === resource || resource.ancestors.has(entry.on.name)) &&
      mayGive(definition, entry, name)
    );
    if (entries.length === 0) return null;
    const gives = (role: HeldRole) => counts(role.gives, name, counting);
    let lacks = false;
    for (const entry of entries) {
      if (entry.on !== resource || (counting.notOwn && !entry.link)) continue;
      const roles = this.inRows!.onObject(entry, object);
      const role = roles?.find(gives);
      if (role) return { role, step: undefined };
      lacks ||= !roles;
    }
    const above = counting.directly
      ? NONE
      : entries.filter(({ on }) => resource.ancestors.has(on.name));
    if (above.length === 0) return lacks ? undefined : null;
    // All levels first, or a chain that is loaded level by level would be gone through for each.
    const leads = ({ ancestors }: ResourceEntry) => above.some(({ on }) => ancestors.has(on.name));
    const isClimbing = this.#lacksRows(resource, object, leads);
    for (const link of resource.parents) {
      const { steps, rowless } = this.#surveyOf(link, object);
      for (const step of isClimbing ? rowless : steps) {
        for (const entry of above) {
          if (entry.on !== step.node.resource) continue;
          const roles = this.inRows!.onNode(entry, step.node);
          lacks ||= !roles;
          for (const role of roles?.filter(gives) ?? NONE) {
            const found = this.#admitted({ role, step }, resource, object, counting);
            if (found) return found;
            lacks ||= found === undefined;
          }
        }
      }
    }
    return lacks || isClimbing ? undefined : null;
  }

  /** Asks for the rows above the object that `matters` picks, and says whether any were lacking. */
  #lacksRows(
    resource: ResourceEntry,
    object: Subject,
    matters: (above: ResourceEntry) => boolean,
  ): boolean {
    let lacks = false;
    for (const link of resource.parents) {
      for (const { node } of this.#surveyOf(link, object).rowless) {
        if (node.rows || !matters(node.resource)) continue;
        this.#context.check.lackRow(node, true);
        lacks = true;
      }
    }
    return lacks;
  }

  /** Asks for the rows that would tell whether the object is beneath one of these resources' objects. */
  #lacksOwners(resource: ResourceEntry, object: Subject, owners: ReadonlySet<string>): boolean {
    return this.#lacksRows(
      resource,
      object,
      ({ ancestors }) => [...owners].some((one) => ancestors.has(one)),
    );
  }

  /** Asks for what could still show a role above the object that gives `name`. */
  #askAbove(name: string, resource: ResourceEntry, object: Subject): boolean {
    const { check, grants } = this.#context;
    let lacks = false;
    for (const link of resource.parents) {
      const { unread, rowless } = this.#surveyOf(link, object);
      for (const node of unread) check.lackGrants(keyOfNode(node));
      lacks ||= unread.length > 0;
      for (const { node } of rowless) {
        let surely = false;
        let possibly = false;
        for (const above of node.resource.ancestors) {
          surely ||= this.#roles.givesOn(above, name);
          possibly ||= grants?.knowsRoles(above) === false;
        }
        if (!surely && !possibly) continue;
        check.lackRow(node, surely);
        lacks = true;
      }
    }
    return lacks;
  }

  /** Whether the object is known to be a custom role's own, or beneath that. */
  #isKnownInside(owner: ObjectKey, resource: ResourceEntry, object: Subject): boolean {
    const { ancestry, engine } = this.#context;
    const kind = engine.definition.resources.get(owner.resource);
    const node = kind && ancestry.named(kind, owner.id);
    return (!!node &&
      resource.parents.some((link) => this.#surveyOf(link, object).has(node))) ||
      (owner.resource === resource.name && isSameId(owner.id, objectIdOf(resource, object)));
  }

  #surveyOf(link: Link, object: Subject): Survey {
    const value = link.when.length === 0 ? object[link.field] : this.#idIn(link, object);
    const known = this.#surveys[link.resource.index]?.get(value);
    return known !== undefined && known.isFinal ? known : this.#renewed(known, link, object, value);
  }

  /** For a field that may name several resources, and so does not say by itself which. */
  #idIn(link: Link, object: Subject): string | null | undefined {
    const nodes = this.#context.ancestry.linked(link, object);
    return nodes.length > 1 ? undefined : nodes[0]?.id ?? null;
  }

  #renewed(survey: Survey | undefined, link: Link, object: Subject, value: unknown): Survey {
    const { ancestry, grants } = this.#context;
    if (!survey) {
      survey = new Survey(link.resource, ancestry.linked(link, object));
      // An array may be changed in place, and a field that is missing may be misspelt.
      if (value === null || (value !== undefined && typeof value !== "object")) {
        (this.#surveys[link.resource.index] ??= new Map()).set(value, survey);
      }
    }
    survey.update(this.#roles, grants, ancestry.loads);
    return survey;
  }
}
