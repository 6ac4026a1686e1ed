import type { WriteOptions } from "../policy/mod.ts";
import type { Id, ListOptions } from "../support/mod.ts";
import type { DescribeOptions } from "./describe.ts";
import type { JournalEntry } from "./entry.ts";
import type { SealKey } from "./seal.ts";
import type { Verification } from "./verify.ts";

/** An entry to add by hand. Name the actor with `by`, or with `userId` and `userLabel`. */
export interface NewJournalEntry extends WriteOptions {
  /** What happened: any codename. */
  readonly action: string;
  /** Give one to make the call safe to repeat. */
  readonly id?: string | undefined;
  /** Default: now. */
  readonly timestamp?: Date | undefined;
  /** The actor's id. */
  readonly userId?: Id | null | undefined;
  /** The actor's label. */
  readonly userLabel?: string | null | undefined;
  /** The kind of object: any codename. */
  readonly resource?: string | null | undefined;
  /** The object's id. */
  readonly objectId?: Id | null | undefined;
  /** The object's label. */
  readonly objectLabel?: string | null | undefined;
  /** What happened, in words. */
  readonly description?: string | undefined;
  /** Details, up to 64 KiB as JSON. */
  readonly payload?: object | undefined;
}

/** Which entries to read. */
export interface JournalFilters {
  /** By this user. */
  readonly userId?: Id | undefined;
  /** With this action. */
  readonly action?: string | undefined;
  /** About this resource. */
  readonly resource?: string | undefined;
  /** About the object with this id; name its `resource` too, or the query scans. */
  readonly objectId?: Id | undefined;
  /**
   * About this object or one that was beneath it, such as `{ org: 7 }`: a tenant's history. It is
   * read from an index, and has no restricted value and no grounds of a denial in it.
   */
  readonly within?: Readonly<Record<string, Id | object | undefined>>;
  /**
   * With `within`, or `resource` and `objectId`: leaves out the history of earlier objects that had
   * this id. Set it for whatever a tenant is shown.
   */
  readonly sinceForgotten?: boolean;
  /** At or after this time. */
  readonly from?: Date | undefined;
  /** Before this time. */
  readonly to?: Date | undefined;
  /** Text in the ids, labels, description, path or request id, in any case. It scans. */
  readonly search?: string | undefined;
}

/** One part of the journal, newest first. */
export interface JournalPage {
  /** The entries. */
  readonly entries: JournalEntry[];
  /** The cursor of the following part, or `null` at the end. */
  readonly next: string | null;
}

/** How far a job has got. */
export interface JournalProgress {
  /** What it is doing. */
  readonly step: "seal" | "verify" | "entries" | "grants" | "memberships";
  /** How many rows this step has dealt with so far. */
  readonly count: number;
}

/**
 * Options of the jobs.
 * @internal
 */
export interface JobOptions {
  /** Stops after this many batches of 500, with `done: false`; the next run carries on. */
  readonly maxBatches?: number | undefined;
  /** Called after each batch. */
  readonly onProgress?: ((progress: JournalProgress) => void) | undefined;
}

/** Options of the jobs that sign. */
export interface SealOptions extends JobOptions {
  /** The secret, which the database must not hold. */
  readonly key: SealKey;
}

/** Options of `verify`. */
export interface VerifyOptions extends Omit<SealOptions, "maxBatches"> {
  /** A head from `seal` that was kept elsewhere. Only this catches a cut-off tail. */
  readonly head?: string | null | undefined;
  /** After raising `retentionDays`: the time before which entries were purged under the old value. */
  readonly purgedBefore?: Date | undefined;
}

/** What `seal` did. */
export interface SealResult {
  /** How many entries it sealed. */
  readonly sealed: number;
  /** The newest seal, to keep outside the database; `null` while there is none. */
  readonly head: string | null;
  /** Whether it ran out of work, rather than of batches. */
  readonly done: boolean;
}

/** What `purge` removed. */
export interface PurgeResult {
  /** Entries past their retention. */
  readonly entries: number;
  /** Expired grants. */
  readonly grants: number;
  /** Expired memberships. */
  readonly memberships: number;
  /** Whether it ran out of work, rather than of batches. */
  readonly done: boolean;
}

/** The state of the seals, read without the key. It proves nothing; `verify` does. */
export interface SealStatus {
  /** The newest seal. */
  readonly head: string | null;
  /** The time of the oldest entry that no seal covers. */
  readonly unsealedSince: Date | null;
}

/** Who did what. Nothing here edits an entry or deletes a chosen one. */
export interface Journal {
  /** Adds an entry at once. It rejects if a writer fails. */
  record(entry: NewJournalEntry): Promise<JournalEntry>;
  /** One entry as a tenant's history shows it, or `null` if it is not in that history. */
  get(
    id: string,
    filters: Pick<JournalFilters, "within" | "sinceForgotten">,
  ): Promise<JournalEntry | null>;
  /** One entry, or `null`. */
  get(id: string): Promise<JournalEntry | null>;
  /** Entries, newest first. */
  query(filters?: JournalFilters & ListOptions): Promise<JournalPage>;
  /** All matching entries, newest first, as a stream of JSON Lines (the default) or CSV. */
  export(
    filters?: JournalFilters & { readonly format?: "jsonl" | "csv" },
  ): ReadableStream<Uint8Array>;
  /** An entry as an English sentence. It quotes only the values that say who has access. */
  describe(entry: JournalEntry, names?: DescribeOptions): string;
  /** The same, as the callback of `entries.map`. */
  describe(entry: JournalEntry, index: number): string;
  /** Signs all entries that are not sealed yet. */
  seal(options: SealOptions): Promise<SealResult>;
  /** Checks that no sealed entry was edited or removed, and that none was slipped into a seal. */
  verify(options: VerifyOptions): Promise<Verification>;
  /** How far sealing has got. */
  status(): Promise<SealStatus>;
  /** Removes entries past `retentionDays`, and expired grants and memberships. */
  purge(options?: JobOptions): Promise<PurgeResult>;
  /** Seals and then purges; `maxBatches` applies to each. */
  maintain(options: SealOptions): Promise<SealResult & PurgeResult>;
  /** Resolves when the background writes of this authz have ended. */
  flush(): Promise<void>;
}
