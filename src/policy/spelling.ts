/* Fields that a row spells another way than the policy does, such as `deleted_at` for `deletedAt`. */
import { invalid, show } from "../support/mod.ts";

/** What `orgId`, `org_id` and `ORGID` have in common. */
export function squashed(field: string): string {
  return field.toLowerCase().replace(/[_-]/g, "");
}

/** A leading underscore makes another field, as in `_id` and `_count`. */
export function isOtherSpelling(key: string, field: string): boolean {
  // Every check of an absent field comes here for each key, so most are turned away by one letter.
  if ((key.charCodeAt(0) | 32) !== (field.charCodeAt(0) | 32) || key === field) return false;
  return squashed(key) === squashed(field);
}

/** The key under which the object holds a value for this field, in another spelling. */
export function otherSpellingIn(object: object, field: string): string | undefined {
  const holds = (key: string) =>
    isOtherSpelling(key, field) &&
    !["undefined", "function"].includes(typeof Reflect.get(object, key));
  // An ORM's row has its columns as getters of its class.
  for (let at = object; at && at !== Object.prototype; at = Object.getPrototypeOf(at)) {
    const key = Object.getOwnPropertyNames(at).find(holds);
    if (key !== undefined) return key;
  }
}

/** Refuses a field that is absent only because the object spells it another way. */
export function checkSpelling(object: object, field: string): void {
  const key = Reflect.get(object, field) === undefined && otherSpellingIn(object, field);
  if (!key) return;
  throw invalid(
    `Cannot read field ${show(field)}: the object has ${show(key)} instead; ` +
      "give your rows the policy's names, or the policy the names of your rows",
  );
}
