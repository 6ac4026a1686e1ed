import { invalid, show } from "../support/mod.ts";
import type { Backend } from "./store.ts";

/** Takes the task that follows a write. The write does not return before it has been taken. */
export interface AfterCommit {
  push(task: () => Promise<void>): unknown;
}

/** What `withTransaction` needs of an authz, which keeps it under the key `"~storage"`. */
export interface Joinable<A> {
  readonly backend: Backend | undefined;
  /** The same authz on `backend`. What must wait for the commit goes into `afterCommit`. */
  join(backend: Backend, afterCommit: AfterCommit): A;
}

export function joinable<A>(authz: A): Joinable<A> {
  const found = (authz as { "~storage"?: Joinable<A> } | undefined)?.["~storage"];
  if (found) return found;
  throw invalid(`Expected an authz from createAuthz(), got ${show(authz)}`);
}
