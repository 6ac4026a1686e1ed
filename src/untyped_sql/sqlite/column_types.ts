import { DATE_TYPES, fitsInteger, type Fragment, fragment } from "../../sql/mod.ts";
import type { Column } from "../dialect.ts";

/** Whether a row may have a string or a number for this column. */
export function isPlain({ type }: Column): boolean {
  return type !== "boolean" && type !== "json" && !DATE_TYPES.includes(type!);
}

/** Whether text is the one way to write one of SQLite's integers. */
export function isIntegerText(text: string): boolean {
  return /^(0|-?[1-9]\d*)$/.test(text) && fitsInteger(BigInt(text));
}

export function isUuidText(value: Fragment): Fragment {
  return fragment`${value} like '________-____-____-____-____________'
    and length(unhex(${value}, '-')) = 16`;
}

/** A value without its column's affinity or collation, and in lower case if it is a UUID. */
export function folded(value: Fragment): Fragment {
  return fragment`iif(${isUuidText(value)}, lower(${value}), ${value})`;
}
