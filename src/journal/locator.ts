import { type Ancestry, keyOfNode, namesParents, type ObjectNode } from "../directory/mod.ts";
import { identityOf, isDraft, type ObjectKey, type ResourceEntry } from "../policy/mod.ts";
import { withDeadline } from "../storage/mod.ts";
import { isId, isRecord, PosternError, show } from "../support/mod.ts";

/* Finds out what the objects of entries are beneath. No failure here may cost an entry. */

/** A loader may be waiting for the very connection that the entry's transaction holds. */
const TIMEOUT_MS = 5000;

/** An entry's object, and the nodes from which to climb to all that it is beneath. */
export interface Whereabouts {
  readonly self: ObjectKey | undefined;
  readonly from: readonly ObjectNode[];
  readonly locator: Locator;
}

/** What an entry says of its object. */
export interface Target {
  readonly objectId?: string;
  readonly objectLabel?: string;
  readonly place?: Whereabouts;
}

export class Locator {
  readonly #ancestry: Ancestry;
  readonly #onError: (error: unknown) => void;
  readonly #tried = new Set<ObjectNode>();

  constructor(ancestry: Ancestry, onError: (error: unknown) => void) {
    this.#ancestry = ancestry;
    this.#onError = onError;
  }

  /** For an object as it is now: its id, or its row, or its rows before and after a change. */
  of(resource: ResourceEntry, ...given: readonly unknown[]): Whereabouts {
    const ancestry = this.#ancestry;
    const id = given.map((one) => isRecord(one) ? !isDraft(one) && one[resource.id] : one).find(
      isId,
    );
    const self = id === undefined ? undefined : { resource: resource.name, id: `${id}` };
    const from = given.flatMap((one) => {
      try {
        if (isRecord(one) && namesParents(resource, one)) return ancestry.parentsOf(resource, one);
        return id === undefined ? [] : ancestry.named(resource, id);
      } catch (error) {
        this.#onError(error);
        return [];
      }
    });
    return { self, from, locator: this };
  }

  /** Whether `load` has yet to try for some of these. */
  lacks(nodes: readonly ObjectNode[]): boolean {
    return nodes.some((node) => !this.#tried.has(node) && node.resource.parents.length > 0);
  }

  async load(nodes: readonly ObjectNode[]): Promise<void> {
    if (!this.lacks(nodes)) return;
    try {
      await withDeadline(TIMEOUT_MS, () => this.#ancestry.above(nodes));
    } catch (cause) {
      const why = cause instanceof Error ? cause.message : show(cause);
      const message = `A journal entry may be missing from its tenant's history: ${why}`;
      this.#onError(new PosternError("rule", message, { cause }));
    }
    for (const node of nodes) this.#tried.add(node);
  }
}

function upFrom(from: readonly ObjectNode[]): ObjectNode[] {
  const nodes = new Set(from);
  for (const node of nodes) for (const parent of node.parents ?? []) nodes.add(parent);
  return [...nodes];
}

/** The identities of the topmost objects that an entry's object is known to be in. */
export function tenantsOf({ place }: Target): string[] {
  return upFrom(place?.from ?? []).filter(({ parents }) => !parents?.length)
    .map(({ identity }) => identity).sort();
}

/** The object and all that it is known to be beneath, nearest first. */
export function keysOf({ self, from }: Whereabouts): ObjectKey[] {
  const own = self && identityOf(self.resource, self.id);
  return [
    ...self ? [self] : [],
    ...upFrom(from).filter(({ identity }) => identity !== own).map(keyOfNode),
  ];
}

/** Loads what these drafts need. Undefined if that is nothing. */
export function locate(drafts: readonly (Target | undefined)[]): Promise<unknown> | undefined {
  const open = drafts.flatMap((draft) => draft?.place ?? [])
    .filter(({ locator, from }) => locator.lacks(from));
  if (open.length === 0) return undefined;
  return Promise.all(
    [...new Set(open.map(({ locator }) => locator))].map((locator) =>
      locator.load(open.flatMap((place) => place.locator === locator ? place.from : []))
    ),
  );
}
