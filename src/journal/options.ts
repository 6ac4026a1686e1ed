import type { Store } from "../storage/mod.ts";
import type { JournalEntry } from "./entry.ts";
import type { JournalWriter } from "./writers.ts";

/** The `journal` option of `createAuthz`. `{}` writes everything to the store. */
export interface JournalOptions<Resource extends string = string> {
  /** Where entries go: stores, `logWriter()`, or the app's own. Default: the store. */
  readonly writers?: readonly (Store | JournalWriter)[];
  /** The resources whose routes and records are journalled. Default: all. */
  readonly resources?: readonly Resource[];
  /** `false` leaves out the views that were allowed, which are most entries. Default `true`. */
  readonly views?: boolean | undefined;
  /** More names of fields and parameters whose values are secret. */
  readonly redact?: readonly string[] | undefined;
  /** How long `purge` keeps entries. Default 365. */
  readonly retentionDays?: number | undefined;
  /** Gets the entries that a writer failed to keep. Default: `console.error`, as JSON lines. */
  readonly fallback?: Store | JournalWriter | undefined;
  /** Told when a writer fails. Default: the `onError` of `createAuthz`. */
  readonly onError?: ((error: unknown, entries: readonly JournalEntry[]) => void) | undefined;
  /** Lets responses leave before their entries are written, which can lose them. Default `false`. */
  readonly background?: boolean | undefined;
}
