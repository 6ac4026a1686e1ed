/* The journal's half of the interface that stores implement. "" stands for "none". */

export interface EntryRow {
  readonly id: string;
  /** Milliseconds since 1970. */
  readonly at: number;
  readonly action: string;
  readonly userId: string;
  readonly userLabel: string;
  readonly resource: string;
  readonly objectId: string;
  readonly objectLabel: string;
  readonly description: string;
  /** JSON text, opaque to stores but for `placesOf`. */
  readonly payload: string;
  readonly method: string;
  readonly path: string;
  readonly requestId: string;
  /** Case-folded text that `EntryQuery.search` looks in. */
  readonly search: string;
}

/** Every column, in the order in which a seal digests them. */
export const ENTRY_COLUMNS: readonly (keyof EntryRow)[] = [
  "id",
  "at",
  "action",
  "userId",
  "userLabel",
  "resource",
  "objectId",
  "objectLabel",
  "description",
  "payload",
  "method",
  "path",
  "requestId",
  "search",
];

export interface StoredEntry extends EntryRow {
  /** The number of the seal that covers it, 0 for none, or -1 if the store found it damaged. */
  readonly seal: number;
}

export interface EntryQuery {
  readonly where: Partial<Pick<EntryRow, "action" | "userId" | "resource" | "objectId">>;
  readonly search?: string;
  /** Only entries that have this among their `placesOf`. It must be read from an index. */
  readonly within?: string;
  /** Only entries at or after this time. */
  readonly from?: number;
  /** Only entries that sort before this time and id. */
  readonly before?: readonly [at: number, id: string];
  readonly limit: number;
}

export interface SealRow {
  readonly number: number;
  /** JSON text, opaque to stores, that `mac` signs. */
  readonly body: string;
  readonly mac: string;
}

export interface JournalBackend {
  /** Adds entries, all or none, passing over those whose id it has. */
  append(rows: readonly EntryRow[]): Promise<void>;
  /** Newest first, by time and then id. */
  find(query: EntryQuery): Promise<StoredEntry[]>;
  /** Those of these entries that exist. */
  get(ids: readonly string[]): Promise<StoredEntry[]>;
  /** The oldest entries that no seal covers. */
  unsealed(limit: number): Promise<StoredEntry[]>;
  /** The first seal with at least this number or, for `"last"`, the newest. */
  seal(from: number | "last"): Promise<SealRow | undefined>;
  /** Adds a seal and marks its entries, unless it does not follow the newest seal. */
  addSeal(seal: SealRow, entries: readonly EntryRow[]): Promise<boolean>;
  removeSeal(number: number): Promise<void>;
  /** Removes the oldest entries from before a time, and says how many. */
  removeBefore(at: number, limit: number): Promise<number>;
}
