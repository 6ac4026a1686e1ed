import type { Draft } from "../journal/mod.ts";
import { STANDARD_ACTIONS } from "../policy/mod.ts";
import { isSameId } from "../support/mod.ts";

/** `draft` with the guard's entry folded in, or undefined if the two tell of different events. */
export function fold(
  draft: Draft,
  event: Draft | undefined,
  source: "records" | "directory",
): Draft | undefined {
  if (!event || event.action === "view") return undefined;
  const custom = STANDARD_ACTIONS.every((action) => action !== event.action);
  const same = draft.resource === event.resource &&
    (event.objectId ? isSameId(draft.objectId ?? "", event.objectId) : !custom) &&
    (source === "records" || draft.action === event.action);
  if (!same) return undefined;
  const { description, payload } = event;
  return {
    ...draft,
    action: custom ? event.action : draft.action,
    description,
    payload: { ...payload, ...draft.payload },
  };
}

/** With `orMore`, any entry about an object also tells that it was viewed. */
export function isSameEvent(one: Draft, other: Draft, orMore = false): boolean {
  return one.resource === other.resource && isSameId(one.objectId ?? "", other.objectId ?? "") &&
    (one.action === other.action || (orMore && one.action === "view"));
}
