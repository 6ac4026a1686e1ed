import { Checker } from "../access/mod.ts";
import type { Ancestry, Ending, GivenObject } from "../directory/mod.ts";
import {
  type Actor,
  type Definition,
  identityOf,
  type ObjectKey,
  type ResourceEntry,
} from "../policy/mod.ts";
import { type Backend, type EntryRow, type JournalBackend, splitPayload } from "../storage/mod.ts";
import { compareText, isRecord, isSameId } from "../support/mod.ts";
import { timeOfStamp } from "./entry.ts";
import { entryPages } from "./verify.ts";

/* Where the history of an object ends, and that of the next one with its id begins. */

/** How long a request may have run before an entry that does not say when it began. */
const REQUEST_MS = 5 * 60_000;

/** Anyone may give up their own grant, or none, which must not hide a living object's history. */
export async function endingBy(
  actor: Actor,
  resource: ResourceEntry,
  { id, given }: GivenObject,
  ancestry: Ancestry,
  backend: Backend | undefined,
): Promise<Ending> {
  if (!(actor instanceof Checker)) return "withGrants";
  // The actor's own store would wait for the one connection that a transaction may be holding.
  const checker = new Checker(
    { ...actor.engine, backend, onLogEnd: undefined },
    actor.user,
    ancestry,
  );
  const canLoad = ancestry.canLoad(resource);
  const claimed = isRecord(given) ? given : { [resource.id]: id };
  const row = canLoad ? await ancestry.rowOf(resource, id) : claimed;
  const entry = checker.entry(`${resource.name}.delete`);
  if (!row || await checker.can(entry.name, row).catch(() => false)) return "always";
  if (canLoad) return "never";
  // Without its row, neither a rule nor the roles above it can be told.
  if (resource.parents.length > 0) return "withGrants";
  const { evaluator } = checker;
  const mayDelete = evaluator.asker.inScopes(entry) &&
    await evaluator.ask(() => evaluator.holds(entry, row));
  return mayDelete ? "withGrants" : "never";
}

/** A route that asks for `delete` may do anything, so only the deletions of records count. */
function isEnd({ action, payload }: EntryRow): boolean {
  return action === "forget" || isRecord(JSON.parse(payload).changes);
}

/** No end before this time can have the entry on its side. */
function startOf(row: EntryRow): number {
  const { began } = splitPayload(row.payload).context;
  return Math.max(began ? Math.min(timeOfStamp(began), row.at) : row.at - REQUEST_MS, 0);
}

/** Whether an entry, or the request that made it, came no later than an end. */
function precedes(row: EntryRow, end: EntryRow): boolean {
  const isNoLater = (at: number, id: string) => (at - end.at || compareText(id, end.id)) <= 0;
  if (isNoLater(row.at, row.id)) return true;
  const { began } = splitPayload(row.payload).context;
  // A client can choose its request's id, so that counts only where there is nothing better.
  if (began) return isNoLater(timeOfStamp(began), began);
  if (!row.requestId || row.at - end.at > REQUEST_MS) return false;
  return end.requestId ? row.requestId === end.requestId : row.action === "delete" &&
    row.resource === end.resource && isSameId(row.objectId, end.objectId);
}

/** Tells the entries of one object from those of earlier ones with its id. It serves one reading. */
export class Endings {
  readonly #journal: Pick<JournalBackend, "find">;
  readonly #top: ObjectKey;
  readonly #above: ReadonlySet<string>;
  /** By object: how far back the search has gone, and the newest end that it found. */
  readonly #searched = new Map<string, { from: number; end: EntryRow | undefined }>();

  constructor({ resources }: Definition, journal: Pick<JournalBackend, "find">, top: ObjectKey) {
    this.#journal = journal;
    this.#top = top;
    this.#above = resources.get(top.resource)?.ancestors ?? new Set();
  }

  /** The time before which there is nothing to find, as far as is known. */
  get horizon(): number {
    return this.#searched.get(identityOf(this.#top.resource, this.#top.id))?.end?.at ?? 0;
  }

  /** The rows that came after the last end of the object, and of all that it was beneath. */
  async since<R extends EntryRow>(rows: readonly R[]): Promise<R[]> {
    const from = Math.min(...rows.map(startOf));
    const owners = rows.map((row) => this.#ownersOf(row));
    const distinct = new Map(owners.flatMap((some) => [...some]));
    await Promise.all([...distinct].map(([identity, key]) => this.#search(identity, key, from)));
    return rows.filter((row, index) =>
      [...owners[index]!.keys()].every((identity) => {
        const { end } = this.#searched.get(identity)!;
        return !end || !precedes(row, end);
      })
    );
  }

  /** An object goes with what it is beneath, though nobody forgets it by name. */
  #ownersOf(row: EntryRow): Map<string, ObjectKey> {
    const { within = [] } = splitPayload(row.payload).context;
    const { resource: kind } = this.#top;
    const above = within.map(([resource, id]) => ({ resource, id }))
      .filter(({ resource }) => resource !== kind && this.#above.has(resource));
    return new Map([this.#top, ...above].map((key) => [identityOf(key.resource, key.id), key]));
  }

  /** It goes no further back than it must, since a store may read all of the object's entries. */
  async #search(identity: string, { resource, id }: ObjectKey, from: number): Promise<void> {
    const known = this.#searched.get(identity);
    if (known && (known.end || known.from <= from)) return;
    const before = known && [known.from, ""] as const;
    const found = await Promise.all(["forget", "delete"].map(async (action) => {
      const where = { action, resource, objectId: id };
      for await (const rows of entryPages(this.#journal, { where, from, before })) {
        const end = rows.find(isEnd);
        if (end) return [end];
      }
      return [];
    }));
    const [end] = found.flat().sort((a, b) => b.at - a.at || compareText(b.id, a.id));
    this.#searched.set(identity, { from, end });
  }
}
