import type {
  ChangeRecorder,
  Directory,
  DirectoryChange,
  PendingEntries,
} from "../directory/mod.ts";
import {
  type Definition,
  lookUp,
  type ResourceEntry,
  type Subject,
  userOf,
  type WriteOptions,
} from "../policy/mod.ts";
import {
  type Backend,
  backendOf,
  type EntryRow,
  type JournalBackend,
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
} from "../support/mod.ts";
import { type Batch, batchOf } from "./batch.ts";
import { entriesOf } from "./directory_entries.ts";
import {
  type Draft,
  entryId,
  type JournalEntry,
  type JournalRequest,
  toEntry,
  toRow,
} from "./entry.ts";
import { type SecretTest, secretTest } from "./secrets.ts";
import { type JournalWriter, logWriter } from "./writers.ts";

/** The `journal` option of `createAuthz`. `{}` writes everything to the store. */
export interface JournalOptions<Resource extends string = string> {
  /** Where entries go: stores, `logWriter()`, or the app's own. Default: the store. */
  readonly writers?: readonly (Store | JournalWriter)[];
  /** The resources whose routes and records are journalled. Default: all. */
  readonly resources?: readonly Resource[];
  /** More names of fields and parameters whose values are secret. */
  readonly redact?: readonly string[];
  /** How long `purge` keeps entries. Default 365. */
  readonly retentionDays?: number;
  /** Gets the entries that a writer failed to keep. Default: `console.error`, as JSON lines. */
  readonly fallback?: Store | JournalWriter;
  /** Told when a writer fails. Default: the `onError` of `createAuthz`. */
  readonly onError?: (error: unknown, entries: readonly JournalEntry[]) => void;
  /** Lets responses leave before their entries are written, which can lose them. Default `false`. */
  readonly background?: boolean;
}

/** What a recorder needs of its authz. */
export interface RecorderSettings {
  readonly definition: Definition;
  readonly backend: Backend | undefined;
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
    this.#fallback = toSink(options.fallback ?? logWriter({ level: "error" }));
    this.#onError = options.onError ?? ((error) => settings.onError(error));
  }

  covers(resource: ResourceEntry): boolean {
    return resource.builtIn || (this.#resources?.includes(resource.name) ?? true);
  }

  draft(fields: Omit<Draft, "id" | "at">): Draft {
    const at = Math.floor(this.#settings.now());
    return { id: entryId(at), at, ...fields };
  }

  row(draft: Draft, request: JournalRequest | undefined): EntryRow {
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

  ofChange(change: DirectoryChange, by: WriteOptions["by"]): PendingEntries {
    const user = userOf(by);
    const drafts = entriesOf(change).map((fields) => this.draft({ ...fields, user }));
    const { rows, committed } = this.prepare(drafts, batchOf(by), "directory");
    return {
      entries: this.inStore ? rows : [],
      committed: () => (committed(), this.deliver(rows, undefined)),
    };
  }

  /** How an entry names an object. A faulty label costs the label, not the entry. */
  target(resource: ResourceEntry, object: Subject): Pick<Draft, "objectId" | "objectLabel"> {
    const id = object[resource.id];
    const objectId = !isId(id) ? "" : this.isSecret(resource.id) ? REDACTED : `${id}`;
    try {
      return { objectId, objectLabel: resource.label?.(object) };
    } catch (error) {
      this.#settings.onError(error);
      return { objectId };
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
