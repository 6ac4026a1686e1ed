import { type Condition, where } from "../policy/mod.ts";

/** Matches archived rows. */
export function archived(): Condition<{ readonly archived: boolean }, unknown> {
  return where({ archived: true });
}

/** Matches rows that are not archived. */
export function unarchived(): Condition<{ readonly archived: boolean }, unknown> {
  return where({ archived: false });
}
