/* SQLite's values, whose kind a column does not promise. */
import { bound, type Fragment, fragment, verbatim } from "./fragment.ts";

export const DATE_TYPES: readonly string[] = ["milliseconds", "seconds", "iso"];

export function fitsInteger(value: bigint): boolean {
  return BigInt.asIntN(64, value) === value;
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

/** Text that a check reads as a number: JSON's numbers, without an exponent. */
export function isNumeral(value: Fragment): Fragment {
  return fragment`(${isText(value)} and ${value} not glob '*[^0-9.-]*' and json_valid(${value}))`;
}

/** The milliseconds since 1970 of a date column, or null. */
export function timeOf({ sql, type }: { sql: Fragment; type?: string }): Fragment {
  if (type === "iso") {
    return fragment`case when ${sql} glob '[0-9][0-9][0-9][0-9]-*'
      then round((julianday(${sql}) - 2440587.5) * 86400000) end`;
  }
  return fragment`case when ${isNumber(sql)}
    then round(${sql}${verbatim(type === "seconds" ? " * 1000" : "")}) end`;
}

/** SQLite may take an unknown name in double quotes for a string, but never one in backticks. */
export function backticked(sql: string): string {
  return sql.replace(
    /"((?:[^"]|"")*)"/g,
    (_, name: string) => `\`${name.replaceAll('""', '"').replaceAll("`", "``")}\``,
  );
}
