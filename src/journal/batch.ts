import type { AssertObserver } from "../access/mod.ts";
import { isAccess, type WriteOptions } from "../policy/mod.ts";
import type { Draft, StampedRequest } from "./entry.ts";

/** What a handler can tell the journal about its request. */
export interface JournalNote {
  /** What happened, in words. */
  readonly description?: string | undefined;
  /** Added to the entry's payload. */
  readonly payload?: object | undefined;
  /** The object, or its id, that the request was about, such as the one it created. */
  readonly object?: object | string | number | bigint | undefined;
  /** In place of the guard's action, such as the name of a bulk action. */
  readonly action?: string | undefined;
  /** For a bulk action: the ids, or `"all"` that the query's filters match. */
  readonly selected?: readonly (string | number | bigint)[] | "all" | undefined;
  /** Nothing happened after all, as when a form is shown again with its errors. */
  readonly skip?: boolean | undefined;
}

/** The entries of one request, which are written together when it ends. */
export interface Batch extends AssertObserver {
  /** Changes through records that have happened, and are not written yet. */
  readonly changes: Draft[];
  /** The resources that a checked database has written, and of whose changes `changes` tells all. */
  readonly written: Set<string>;
  /** Writes that `authz.as` refused. */
  readonly refusals: Draft[];
  /** The forms that the request bound. If none is valid, it changed nothing. */
  readonly forms: { readonly valid: boolean }[];
  note: JournalNote;
  /** Once the request has ended, later entries go out by themselves. */
  closed: boolean;
  request(): StampedRequest;
  /**
   * For an entry that goes out with its own transaction: folds into it what the guard would say of
   * the same event. Call `committed` afterwards, so that the guard does not say it again.
   */
  absorb(
    draft: Draft,
    source: "records" | "directory",
  ): { readonly draft: Draft; committed(): void };
}

/** The batch of the request that `by` is the access of. Only a guard sets an access's observer. */
export function batchOf(by: WriteOptions["by"]): Batch | undefined {
  return isAccess(by) ? (by as { observer?: Batch }).observer : undefined;
}
