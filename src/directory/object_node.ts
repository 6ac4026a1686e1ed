import { identityOf, type ObjectKey, type ResourceEntry, type Subject } from "../policy/mod.ts";
import type { Id } from "../support/mod.ts";

const NONE: readonly never[] = [];

/** An object that some row, or some grant, names. An `Ancestry` has one node for each object. */
export class ObjectNode {
  readonly resource: ResourceEntry;
  readonly id: string;
  /** The id as a row holds it; undefined while only a grant, which keeps text, has named it. */
  held: Id | undefined;
  /** Whether a write has named it, whose text may stand for a number just as a grant's does. */
  sent = false;
  /** Its row, or none if that is gone. Undefined until it is loaded. */
  rows: readonly Subject[] | undefined;
  /** The batch that is loading it. */
  loading: Promise<void> | undefined;
  /** Undefined until they are known. */
  parents: readonly ObjectNode[] | undefined;
  /** Itself, as a list. */
  readonly alone: readonly ObjectNode[] = [this];

  constructor(resource: ResourceEntry, id: string) {
    this.resource = resource;
    this.id = id;
    if (resource.parents.length === 0) this.parents = NONE;
  }

  /** See `identityOf`. */
  get identity(): string {
    return identityOf(this.resource.name, this.id);
  }
}

export function keyOfNode({ resource, id }: ObjectNode): ObjectKey {
  return { resource: resource.name, id };
}
