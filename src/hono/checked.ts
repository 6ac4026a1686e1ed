import { type Draft, type JournalNote, type Target, tenantsOf } from "../journal/mod.ts";
import type { PermissionEntry, Subject } from "../policy/mod.ts";
import { foldId, isRecord, isSameId } from "../support/mod.ts";

/* The checks that a request has passed, and which of them tell what it did. */

export interface Checked {
  readonly entry: PermissionEntry;
  /** Taken before the handler, which may rename or delete the object. */
  readonly target: Target | undefined;
  /** Whether its route keeps successes out of the journal. */
  readonly quiet?: boolean;
  /** What its route calls the event. */
  readonly action?: string;
  /** For a handler's `assertCreate` or `assertUpdate`: the call that this check stands for. */
  readonly write?: AssertedWrite;
}

interface AssertedWrite {
  readonly entry: PermissionEntry;
  readonly object: Subject;
  target: Target;
}

const keyOf = (resource: string, { objectId }: Target) =>
  objectId ? `${resource}.${foldId(objectId)}` : `${resource}:new`;

const parentsOf = ({ place }: Target) => place?.from.map(({ identity }) => identity).sort().join();

/** Whether `object` is the one that a write changed, or could be the one that it made. */
function isAbout({ entry: { resource }, object: own, target }: AssertedWrite, object: unknown) {
  const id = isRecord(object) ? object[resource.id] : object;
  if (target.objectId) return isSameId(`${id}`, target.objectId);
  return isRecord(object) &&
    resource.parents.every(({ field }) => `${object[field] ?? ""}` === `${own[field] ?? ""}`);
}

/** The calls of `assertCreate` and `assertUpdate` that one request has passed. */
export class AssertedWrites {
  /** In the order of the calls. One object's changes share a key, and new objects have none. */
  readonly #writes = new Map<unknown, AssertedWrite>();

  add(entry: PermissionEntry, object: Subject, target: Target): void {
    const write = { entry, object, target };
    // A secret id is the same text for every object.
    const key = target.objectId ? `${entry.name}.${foldId(`${object[entry.resource.id]}`)}` : write;
    const earlier = this.#writes.get(key)?.target.place;
    if (earlier && target.place) {
      const from = [...new Set([...target.place.from, ...earlier.from])];
      write.target = { ...target, place: { ...target.place, from } };
    }
    this.#writes.delete(key);
    this.#writes.set(key, write);
  }

  /**
   * The check that tells of the request as a whole: the guard's last that is no `view`, or else one
   * of the handler's. Where both tell of one object, the handler's knows where it goes.
   */
  main(passed: readonly Checked[], note: JournalNote): Checked | undefined {
    const guarded = passed.findLast(({ entry, quiet }) => !quiet && entry.action !== "view");
    if (!guarded && passed.some(({ quiet }) => quiet)) return undefined;
    const fitting = [...this.#writes.values()].filter(({ entry, target }) =>
      !guarded || guarded.entry.resource === entry.resource &&
        (guarded.target
          ? isSameId(guarded.target.objectId ?? "", target.objectId ?? "")
          : guarded.entry === entry)
    );
    const { object } = note;
    // A note on the writes of several tenants is for none of them, so each write stands by itself.
    const isNoted = object === undefined && (note.selected ?? note.payload ?? note.description);
    if (isNoted && new Set(fitting.map(({ target }) => tenantsOf(target).join())).size > 1) {
      return guarded ?? { entry: fitting.at(-1)!.entry, target: undefined };
    }
    const write = object !== undefined && fitting.findLast((one) => isAbout(one, object)) ||
      fitting.at(-1);
    return write ? { entry: (guarded ?? write).entry, target: write.target, write } : guarded;
  }

  /** The writes that none of these entries of records tells of. A new row accounts for one call. */
  untold(recorded: readonly Draft[]): AssertedWrite[] {
    const changed = new Set(recorded.map((draft) => keyOf(draft.resource, draft)));
    const added = recorded.filter(({ action }) => action === "add");
    const isTold = (placed: boolean) => ({ entry: { resource }, target }: AssertedWrite) => {
      if (target.objectId) return changed.has(keyOf(resource.name, target));
      const index = added.findIndex((draft) =>
        draft.resource === resource.name && (!placed || parentsOf(draft) === parentsOf(target))
      );
      return index >= 0 && added.splice(index, 1).length > 0;
    };
    const [exactly, loosely] = [isTold(true), isTold(false)];
    return [...this.#writes.values()].filter((one) => !exactly(one)).filter((one) => !loosely(one));
  }
}
