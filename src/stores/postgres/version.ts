import { formatError, storeError } from "../../storage/mod.ts";
import type { PosternError } from "../../support/mod.ts";
import { ADDITIONS } from "./additions.ts";
import { FORMAT } from "./formats.ts";

/** The two columns that every statement reads from `state`, for `checkVersion`. */
export const VERSION = "format::text, additions::text";

/** Whether the row of `state` is one that this code may write under. */
export const IS_CURRENT: string = `format = ${FORMAT} and additions >= ${ADDITIONS.length}`;

export function notMigrated(): PosternError {
  return storeError("The store is not set up for this version of Postern: run store.migrate()");
}

/** More additions than are known here come from a later release, and do no harm. */
export function checkVersion([format = 0, additions]: readonly unknown[] = []): void {
  if (Number(format) !== FORMAT) throw formatError(Number(format), FORMAT);
  if (Number(additions) < ADDITIONS.length) throw notMigrated();
}
