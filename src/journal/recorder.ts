import type { RefusedWrite } from "../access/mod.ts";
import {
  type Ancestry,
  ancestryFor,
  type AppRows,
  type ChangeRecorder,
  type Directory,
  type Ending,
  type EntryMaker,
  type GivenObject,
  type RowLoaders,
  RowsNeeded,
} from "../directory/mod.ts";
import {
  type Actor,
  type Definition,
  identityOf,
  isDraft,
  labelOf,
  lookUp,
  type ResourceEntry,
  type Subject,
  type User,
  userOf,
  type WriteOptions,
} from "../policy/mod.ts";
import {
  type Backend,
  backendOf,
  type EntryRow,
  type JournalBackend,
  outsideTransactions,
  type Store,
} from "../storage/mod.ts";
import {
  checkInteger,
  checkKeys,
  checkList,
  invalid,
  isId,
  REDACTED,
  show,
  toId,
} from "../support/mod.ts";
import { type Batch, batchOf } from "./batch.ts";
import { entriesOf } from "./directory_entries.ts";
import { endingBy } from "./endings.ts";
import { type Draft, entryId, type StampedRequest, toEntry, toRow } from "./entry.ts";
import { locate, Locator, type Target } from "./locator.ts";
import type { JournalOptions } from "./options.ts";
import { refusalEntries } from "./refusals.ts";
import { type SecretTest, secretTest } from "./secrets.ts";
import { type JournalWriter, logWriter } from "./writers.ts";

/** What a recorder needs of its authz. */
export interface RecorderSettings {
  readonly definition: Definition;
  readonly backend: Backend | undefined;
  readonly loadMany: RowLoaders;
  readonly rows: AppRows | undefined;
  readonly now: () => number;
  readonly onError: (error: unknown) => void;
}

/** A directory with the whole of its journal. */
export interface JournalledDirectory extends Directory {
  readonly recorder: Recorder | undefined;
}

type Sink = (rows: readonly EntryRow[]) => unknown;

const OPTIONS = [
  "writers",
  "resources",
  "views",
  "redact",
  "retentionDays",
  "fallback",
  "onError",
  "background",
];

function toSink(writer: Store | JournalWriter): Sink {
  if (writer && "~store" in writer) return (rows) => backendOf(writer).journal.append(rows);
  if (typeof writer?.write === "function") return (rows) => writer.write(rows.map(toEntry));
  throw invalid(`Expected a store or an object with write(), got ${show(writer)}`);
}

/** Makes entries, and gets them to the writers. */
export class Recorder implements ChangeRecorder {
  readonly isSecret: SecretTest;
  readonly retentionDays: number;
  readonly background: boolean;
  /** Whether the authz's own store is a writer, so that its writes can carry their entries. */
  readonly inStore: boolean;
  /** Another store among the writers, to read from if the authz's own is not. */
  readonly otherStore: JournalBackend | undefined;
  /** The writers other than the authz's own store. */
  readonly others: readonly Sink[];
  readonly #settings: RecorderSettings;
  readonly #resources: readonly string[] | undefined;
  readonly #views: boolean;
  readonly #fallback: Sink;
  readonly #onError: NonNullable<JournalOptions["onError"]>;
  readonly #pending = new Set<Promise<unknown>>();

  constructor(options: JournalOptions, settings: RecorderSettings) {
    checkKeys(options, OPTIONS, "set up the journal");
    const { writers, resources } = options;
    const isOwn = (writer: Store | JournalWriter) =>
      !!settings.backend && (writer as Store)?.["~store"] === settings.backend;
    const others = checkList(writers ?? [], "writers").filter((writer) => !isOwn(writer));
    this.inStore = writers ? writers.some(isOwn) : !!settings.backend;
    this.others = others.map(toSink);
    if (!this.inStore && others.length === 0) {
      throw invalid("The journal needs a store or a writer");
    }
    const store = others.find((writer): writer is Store => "~store" in writer);
    this.otherStore = store && backendOf(store).journal;
    for (const name of checkList(resources ?? [], "resources")) {
      lookUp(settings.definition.resources, name, "journal", "resource");
    }
    this.isSecret = secretTest(checkList(options.redact ?? [], "redact"));
    this.retentionDays = checkInteger(options.retentionDays ?? 365, "retentionDays", 1, 1_000_000);
    this.background = options.background === true;
    this.#settings = settings;
    this.#resources = resources;
    this.#views = options.views !== false;
    this.#fallback = toSink(options.fallback ?? logWriter({ level: "error" }));
    this.#onError = options.onError ?? ((error) => settings.onError(error));
  }

  covers(resource: ResourceEntry): boolean {
    return resource.builtIn || (this.#resources?.includes(resource.name) ?? true);
  }

  /** Whether a success with this action takes an entry. */
  keeps(action: string): boolean {
    return this.#views || action !== "view";
  }

  draft(fields: Omit<Draft, "id" | "at">): Draft {
    const at = Math.floor(this.#settings.now());
    return { id: entryId(at), at, impersonator: this.impersonatorOf(fields.user), ...fields };
  }

  /** An impersonator who cannot be named still must not pass for the user. */
  impersonatorOf(user: User | null): Draft["impersonator"] {
    const { definition, onError } = this.#settings;
    try {
      const given = user && definition.userOptions.impersonator?.(user);
      if (given === undefined || given === null || given === "") return undefined;
      const { id, label } = typeof given === "object" ? given : { id: given, label: undefined };
      return { id: toId(id, "id of the impersonator"), label };
    } catch (error) {
      onError(error);
      return { id: "[unreadable]" };
    }
  }

  /** Undefined for a policy without roles or parents. `ancestry` defaults to a fresh one. */
  locator(by: WriteOptions["by"], ancestry?: Ancestry): Locator | undefined {
    const settings = this.#settings;
    if (!settings.definition.usesRoles) return undefined;
    return new Locator(ancestry ?? ancestryFor(settings, by), settings.onError);
  }

  /** Where an object, given as an id or as rows, stands. A secret id is kept out of the index. */
  place(locator: Locator | undefined, name: string, ...given: unknown[]): Draft["place"] {
    const resource = locator && this.#settings.definition.resources.get(name);
    if (!resource || resource.builtIn) return undefined;
    const place = locator.of(resource, ...given);
    if (!this.isSecret(resource.id)) return place;
    return {
      ...place,
      self: undefined,
      from: place.from.filter((node) => node.resource !== resource),
    };
  }

  row(draft: Draft, request: StampedRequest | undefined): EntryRow {
    return toRow(draft, request, this.isSecret);
  }

  /** The rows of entries that do not wait for their request's batch. See `Batch.absorb`. */
  prepare(
    drafts: readonly Draft[],
    batch: Batch | undefined,
    source: "records" | "directory",
  ): { readonly rows: EntryRow[]; committed(): void } {
    const absorbed = drafts.map((draft) =>
      batch?.absorb(draft, source) ?? { draft, committed() {} }
    );
    return {
      rows: absorbed.map(({ draft }) => this.row(draft, batch?.request())),
      committed: () => absorbed.forEach((one) => one.committed()),
    };
  }

  async begin(
    by: WriteOptions["by"],
    objects: readonly GivenObject[],
    ancestry?: Ancestry,
  ): Promise<EntryMaker> {
    const user = userOf(by);
    const locator = this.locator(by, ancestry);
    const places = new Map<string, Draft["place"]>();
    const placeOf = (resource: string, id: string, given: unknown = id) => {
      const identity = identityOf(resource, id);
      if (!places.has(identity)) places.set(identity, this.place(locator, resource, given));
      return places.get(identity);
    };
    await locator?.load(
      objects.flatMap(({ resource, id, given, claimed }) =>
        placeOf(resource, id, claimed ? id : given)?.from ?? []
      ),
    );
    // A claimed row is better than none, once the app's own is gone.
    await locator?.load(objects.flatMap(({ resource, id, given, claimed }) => {
      if (!claimed || placeOf(resource, id)?.from[0]?.rows?.length) return [];
      places.delete(identityOf(resource, id));
      return placeOf(resource, id, given)?.from ?? [];
    }));
    return (change) => {
      const drafts = entriesOf(change, !!locator).map(({ about, ...fields }) => {
        const { resource, id } = about ?? { resource: fields.resource, id: fields.objectId };
        return this.draft({ ...fields, user, place: id ? placeOf(resource, id) : undefined });
      });
      const nodes = drafts.flatMap(({ place }) => place?.from ?? []);
      if (locator?.lacks(nodes)) throw new RowsNeeded(() => locator.load(nodes));
      const { rows, committed } = this.prepare(drafts, batchOf(by), "directory");
      return {
        entries: this.inStore ? rows : [],
        committed: () => (committed(), this.deliver(rows, undefined)),
      };
    };
  }

  /** The entry is what parts an object's history from that of the next one with its id. */
  async endingOf(
    object: GivenObject,
    actor: Actor | undefined,
    byRecords: boolean,
    backend: Backend | undefined,
  ): Promise<Ending> {
    const { resources, usesRoles } = this.#settings.definition;
    const resource = resources.get(object.resource)!;
    if (resource.builtIn) return "withGrants";
    // Records journal the deletion themselves, though a route may give that entry another action.
    const isTenant = resource.isParent && resource.parents.length === 0;
    if (byRecords && this.covers(resource) && !isTenant) return "withGrants";
    const ending = actor
      ? await endingBy(actor, resource, object, ancestryFor(this.#settings, actor), backend)
      : "always";
    return ending === "always" && !usesRoles ? "withGrants" : ending;
  }

  /** The entries stay out of the app's transaction, which the refusal is likely to roll back. */
  async refused(
    { by, error, change, on, ancestry }: RefusedWrite,
    store: Backend | undefined,
  ): Promise<void> {
    const locator = this.locator(by, ancestry);
    const drafts = refusalEntries(error, change, on).map((fields) => {
      const { resource, objectId } = fields;
      const place = objectId ? this.place(locator, resource, objectId) : undefined;
      return this.draft({ ...fields, user: userOf(by), place });
    });
    await locate(drafts);
    const batch = batchOf(by);
    if (batch && !batch.closed) return void batch.refusals.push(...drafts);
    const rows = drafts.map((draft) => this.row(draft, batch?.request()));
    const { backend } = this.#settings;
    if (store === backend) await this.deliver(rows, backend);
    else this.deliverSoon(rows, backend);
  }

  /**
   * For entries from inside `withTransaction`, which must not wait for them: it may hold the only
   * connection. On a local SQLite it has ended before any timer fires.
   */
  deliverSoon(rows: readonly EntryRow[], store: Backend | undefined): void {
    const nextTurn = new Promise((resolve) => setTimeout(resolve));
    this.track(nextTurn.then(() => outsideTransactions(() => this.deliver(rows, store))));
  }

  /** How an entry names an object. A faulty label costs the label, not the entry. */
  target(
    resource: ResourceEntry,
    object: Subject,
    locator: Locator | undefined,
    after?: Subject,
  ): Target {
    const id = object[resource.id];
    const objectId = !isId(id) ? "" : this.isSecret(resource.id) ? REDACTED : `${id}`;
    // A move belongs to the history of both places.
    const place = this.place(locator, resource.name, ...after ? [after, object] : [object]);
    if (isDraft(object)) return { place };
    try {
      return { objectId, place, objectLabel: labelOf(resource, object) };
    } catch (error) {
      this.#settings.onError(error);
      return { objectId, place };
    }
  }

  /** Gives the rows to every writer, and then fails if one did. `store` is the authz's own. */
  async write(rows: readonly EntryRow[], store: Backend | undefined): Promise<void> {
    if (rows.length === 0) return;
    const own: Sink[] = this.inStore && store ? [(rows) => store.journal.append(rows)] : [];
    const results = await Promise.allSettled(
      [...own, ...this.others].map(async (sink) => await sink(rows)),
    );
    for (const result of results) if (result.status === "rejected") throw result.reason;
  }

  /** Like `write`, for what has happened already: a failure goes to the fallback and `onError`. */
  async deliver(rows: readonly EntryRow[], store: Backend | undefined): Promise<void> {
    try {
      await this.write(rows, store);
    } catch (error) {
      this.report(error, rows);
      try {
        await this.#fallback(rows);
      } catch (error) {
        this.report(error, rows);
      }
    }
  }

  report(error: unknown, rows: readonly EntryRow[]): void {
    try {
      this.#onError(error, rows.map(toEntry));
    } catch (failure) {
      console.error(failure);
    }
  }

  /** Keeps track of a delivery that no response waits for. */
  track(delivery: Promise<void>): Promise<void> {
    this.#pending.add(delivery);
    return delivery.finally(() => this.#pending.delete(delivery));
  }

  async flush(): Promise<void> {
    while (this.#pending.size > 0) await Promise.all(this.#pending);
  }
}
