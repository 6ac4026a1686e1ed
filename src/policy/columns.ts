/* What a check knows of the app's tables, when it has been told of them. */
import { invalid, type PosternError, show } from "../support/mod.ts";
import { toNumeric } from "./values.ts";

/** What a row has for a column. Of `"other"` nothing is known, so only a check can compare it. */
export type ColumnKind =
  | "text"
  | "uuid"
  | "integer"
  | "float"
  | "decimal"
  | "boolean"
  | "time"
  | "json"
  | "other";

export interface Column {
  /** Of an array, that of its items. */
  readonly kind: ColumnKind;
  readonly isList: boolean;
  /** Its name in the database. */
  readonly name: string;
  /** Its type, in the database's own words. */
  readonly type: string;
  /** What a new row gets: a constant, `null`, or `undefined` if only the database can work it out. */
  readonly default: unknown;
  /** What to do about a comparison that it does not allow. */
  readonly advice?: string;
}

export interface Table<C extends Column = Column> {
  readonly name: string;
  /** By field. */
  readonly columns: ReadonlyMap<string, C>;
  /** The fields of each key that the table declares unique, the primary one first. */
  readonly keys: readonly (readonly string[])[];
}

/** By resource. */
export type Tables = ReadonlyMap<string, Table>;

export function holdsNumbers({ kind }: Column): boolean {
  return kind === "integer" || kind === "float" || kind === "decimal";
}

/** Whether the column's values, or its items, can be compared with this one. */
export function suits(column: Column, isOrder: boolean, value: unknown): boolean {
  const { kind } = column;
  if (typeof value === "boolean") return kind === "boolean";
  if (value instanceof Date) return kind === "time";
  if (holdsNumbers(column)) return !isOrder || toNumeric(value) !== undefined;
  return (kind === "text" || kind === "uuid") && (!isOrder || typeof value === "string");
}

/** Whether the column's type allows a comparison. `value` is one value, also for `in`. */
export function allows(column: Column, op: string, value: unknown): boolean {
  const { kind, isList } = column;
  if (kind === "other") return true;
  if (op === "contains") {
    return kind === "json" || (isList && (value === null || suits(column, false, value)));
  }
  return value === null || (!isList && suits(column, /^[lg]t/.test(op), value));
}

export function mismatch(
  table: string,
  field: string,
  column: Column,
  op: string,
  value: unknown,
): PosternError {
  const { name, type, isList, advice = "compare it with a value of its own kind" } = column;
  const doing = op === "contains" ? `look for ${show(value)} in` : "compare";
  return invalid(
    `Cannot ${doing} field ${show(field)}${op === "contains" ? "" : ` with ${show(value)}`}: ` +
      `column ${show(`${table}.${name}`)} is of type ${type}${isList ? "[]" : ""}; ${
        isList === (op === "contains") ? advice : '"contains" is for arrays, and nothing else is'
      }`,
  );
}

/** The digits of a decimal number, and the power of ten that they are multiplied by. */
function digitsOf(value: unknown): [bigint, number] | undefined {
  if (toNumeric(value) === undefined) return undefined;
  const [, whole, fraction = "", power = 0] = /^(-?\d+)(?:\.(\d+))?(?:e(.+))?$/.exec(`${value}`) ??
    [];
  return whole ? [BigInt(whole + fraction), Number(power) - fraction.length] : undefined;
}

/**
 * The text that a driver gives for a number, and a value to compare it with, as two numbers that
 * stand to each other exactly as those do.
 */
export function asNumbers(text: string, value: unknown): [unknown, unknown] {
  const [a, b] = [digitsOf(text), digitsOf(value)];
  if (!a || !b) return [toNumeric(text) ?? Number(text), value];
  const scaled = ([digits, power]: typeof a) =>
    digits * 10n ** BigInt(power - Math.min(a[1], b[1]));
  return [scaled(a), scaled(b)];
}
