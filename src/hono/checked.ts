import type { Target } from "../journal/mod.ts";
import type { PermissionEntry } from "../policy/mod.ts";
import { isSameId } from "../support/mod.ts";

/* The checks that a request has passed, and which of them tells what it did. */

export interface Checked {
  readonly entry: PermissionEntry;
  /** Taken before the handler, which may rename or delete the object. */
  readonly target: Target | undefined;
  /** Whether its route keeps successes out of the journal. */
  readonly quiet?: boolean;
}

/**
 * The check that tells of a write: the guard's last that is no `view`, or else the handler's
 * `assertCreate` or `assertUpdate`. Where both tell of one object, the handler's knows where it goes.
 */
export function writeAmong(
  passed: readonly Checked[],
  asserted: Checked | undefined,
): Checked | undefined {
  const guarded = passed.findLast(({ entry, quiet }) => !quiet && entry.action !== "view");
  if (!guarded) return passed.some(({ quiet }) => quiet) ? undefined : asserted;
  if (asserted?.entry.resource !== guarded.entry.resource) return guarded;
  const same = guarded.target
    ? isSameId(guarded.target.objectId ?? "", asserted.target?.objectId ?? "")
    : guarded.entry === asserted.entry;
  return same ? { entry: guarded.entry, target: asserted.target } : guarded;
}
