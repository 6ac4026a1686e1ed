import { bound, type Column, type Fragment, fragment, verbatim } from "../../sql/mod.ts";
import { invalid, isRecord, show } from "../../support/mod.ts";

/**
 * What a column holds, which SQLite itself does not keep to. `"boolean"` is 0 or 1. Dates are
 * `"milliseconds"` or `"seconds"` since 1970, or `"iso"` text. `"json"` is JSON text.
 */
export type SqliteType =
  | "text"
  | "integer"
  | "real"
  | "boolean"
  | "milliseconds"
  | "seconds"
  | "iso"
  | "json";

/** Column types by field. */
export type SqliteTypes = Readonly<Record<string, SqliteType>>;

export const DATE_TYPES: readonly string[] = ["milliseconds", "seconds", "iso"];

/** The type of a column that is known only to hold a string or a number. */
export const PLAIN = "plain";

const TYPES = ["text", "integer", "real", "boolean", "milliseconds", "seconds", "iso", "json"];

export function toTypes(types: SqliteTypes = {}): Map<string, string> {
  if (!isRecord(types)) {
    throw invalid(`Invalid types ${show(types)}: expected such as { dueAt: "milliseconds" }`);
  }
  for (const [field, type] of Object.entries(types)) {
    if (TYPES.includes(type)) continue;
    throw invalid(`Invalid type ${show(type)} for ${show(field)}: expected ${TYPES.join(", ")}`);
  }
  return new Map(Object.entries(types));
}

/** Whether a row may have a string or a number for this column. */
export function isPlain({ type }: Column): boolean {
  return type !== "boolean" && type !== "json" && !DATE_TYPES.includes(type!);
}

export function fitsInteger(value: bigint): boolean {
  return BigInt.asIntN(64, value) === value;
}

/** Whether text is the one way to write one of SQLite's integers. */
export function isIntegerText(text: string): boolean {
  return /^(0|-?[1-9]\d*)$/.test(text) && fitsInteger(BigInt(text));
}

/** A number as SQL. Drivers bind every number as a real, and D1 binds no bigint. */
export function numberSql(value: number | bigint): Fragment {
  const whole = typeof value === "bigint" ? fitsInteger(value) : Number.isSafeInteger(value);
  if (whole) return verbatim(`(${value})`);
  const real = Number(value);
  return Number.isFinite(real) ? bound(real) : verbatim(real > 0 ? "9e999" : "(-9e999)");
}

export function isText(value: Fragment): Fragment {
  return fragment`typeof(${value}) = 'text'`;
}

export function isNumber(value: Fragment): Fragment {
  return fragment`typeof(${value}) in ('integer', 'real')`;
}

export function isUuidText(value: Fragment): Fragment {
  return fragment`${value} like '________-____-____-____-____________'
    and length(unhex(${value}, '-')) = 16`;
}

/** A value without its column's affinity or collation, and in lower case if it is a UUID. */
export function folded(value: Fragment): Fragment {
  return fragment`iif(${isUuidText(value)}, lower(${value}), ${value})`;
}

/** Text that a check reads as a number: JSON's numbers, without an exponent. */
export function isNumeral(value: Fragment): Fragment {
  return fragment`(${isText(value)} and ${value} not glob '*[^0-9.-]*' and json_valid(${value}))`;
}

/** The milliseconds since 1970 of a date column, or null. */
export function timeOf({ sql, type }: Column): Fragment {
  if (type === "iso") {
    return fragment`case when ${sql} glob '[0-9][0-9][0-9][0-9]-*'
      then round((julianday(${sql}) - 2440587.5) * 86400000) end`;
  }
  return fragment`case when ${isNumber(sql)}
    then round(${sql}${verbatim(type === "seconds" ? " * 1000" : "")}) end`;
}
