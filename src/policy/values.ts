import { compareText, isSameId } from "../support/mod.ts";

/** The result of a comparison; `undefined` is unknown, which `not` does not turn into a match. */
export type Truth = boolean | undefined;

function isNumeric(value: unknown): value is number | bigint {
  return typeof value === "bigint" || (typeof value === "number" && !Number.isNaN(value));
}

/** Drivers return `int8` and `numeric` columns as strings. */
export function toNumeric(value: unknown): number | bigint | undefined {
  if (isNumeric(value)) return value;
  if (typeof value !== "string" || !/^-?(0|[1-9]\d*)(\.\d+)?$/.test(value)) return undefined;
  return value.length < 16 || value.includes(".") ? Number(value) : BigInt(value);
}

/** The sign of `a - b`, or NaN when the two cannot be ordered. Neither is null. */
export function compare(a: unknown, b: unknown): number {
  if (typeof a === "string" && typeof b === "string") return compareText(a, b);
  if (a instanceof Date && b instanceof Date) return a.getTime() - b.getTime();
  if (typeof a === "boolean" && typeof b === "boolean") return Number(a) - Number(b);
  const x = toNumeric(a);
  const y = toNumeric(b);
  if (x === undefined || y === undefined) return NaN;
  return x < y ? -1 : x > y ? 1 : 0;
}

/** As ids, 7 and "7" are one, and "007" is another. A `numeric` column spells it "7.00". */
function spells(text: string, number: unknown): Truth {
  if (!isNumeric(number)) return undefined;
  return text === `${number}` || (text.includes(".") && compare(text, number) === 0);
}

/** Whether a field holds `expected`. Values of different kinds are unknown, not unequal. */
export function equals(actual: unknown, expected: unknown): Truth {
  if (actual === expected) return actual instanceof Date ? compare(actual, actual) === 0 : true;
  if (actual === null || actual === undefined) return expected === null;
  if (expected === null) return false;
  if (typeof actual === "string") {
    if (typeof expected === "string") return isSameId(actual, expected);
    return spells(actual, expected);
  }
  if (typeof expected === "string") return spells(expected, actual);
  if (typeof actual === "boolean") return typeof expected === "boolean" ? false : undefined;
  const order = compare(actual, expected);
  return Number.isNaN(order) ? undefined : order === 0;
}

/** Whether a condition can compare a field with this value. */
export function isScalar(value: unknown): boolean {
  if (typeof value === "string" || typeof value === "boolean" || isNumeric(value)) return true;
  return value instanceof Date && !Number.isNaN(value.getTime());
}

/** An object under check. */
export type Subject = Readonly<Record<string, unknown>>;
