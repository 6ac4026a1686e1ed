import {
  bound,
  DATE_TYPES,
  fitsInteger,
  type Fragment,
  fragment,
  isNumeral,
  numberSql,
  timeOf,
  verbatim,
} from "../../sql/mod.ts";
import { type FieldKind, RecordError, type Shape, storeError } from "../../storage/mod.ts";
import { invalid, isRecord, type PosternError, show } from "../../support/mod.ts";
import { isoDate, PLAIN } from "./column_types.ts";

/* A record's field in a column, in both directions. */

interface Column {
  readonly sql: Fragment;
  readonly type: string;
}

export interface FieldCodec {
  readonly field: string;
  readonly column: Column;
  /** Whether the column's value can be read as the field. */
  readonly fits: Fragment;
  encode(value: unknown): Fragment;
  /** Takes what SQL's `quote` makes of the column: unlike JSON, that loses no digit. */
  decode(quoted: string): unknown;
}

const FITTING_TYPES: Readonly<Record<FieldKind, readonly string[]>> = {
  string: ["text", "json"],
  number: ["integer", "real", "text", "json"],
  bigint: ["integer", "text"],
  boolean: ["boolean"],
  date: DATE_TYPES,
  json: ["json"],
};

/** The type of a field's column: the given one, or else that which its schema calls for. */
export function columnType(shape: Shape, field: string, given: string | undefined): string {
  const kind = shape.lists.has(field) ? "json" : shape.fields.get(field);
  if (given === undefined) {
    return kind === "date" ? "iso" : kind === "boolean" || kind === "json" ? kind : PLAIN;
  }
  if (!kind || FITTING_TYPES[kind].includes(given)) return given;
  throw invalid(
    `Invalid type ${show(given)} for ${show(field)}: expected ${FITTING_TYPES[kind].join(", ")}`,
  );
}

/** Whether JSON gives the value back as it was, but for keys that have no value. */
function survivesJson(value: unknown): boolean {
  if (typeof value === "number") return Number.isFinite(value);
  if (value === null || typeof value === "string" || typeof value === "boolean") return true;
  if (Array.isArray(value)) return Array.from(value).every(survivesJson);
  return isRecord(value) && [Object.prototype, null].includes(Object.getPrototypeOf(value)) &&
    Object.values(value).every((item) => item === undefined || survivesJson(item));
}

/** In a list, dates and bigints are strings. */
function mapItems(value: unknown, map: (item: unknown) => unknown): unknown {
  if (Array.isArray(value)) return value.map((item) => mapItems(item, map));
  return value === null ? null : map(value);
}

function encoded(value: unknown, type: string, kind?: FieldKind): Fragment | string {
  if (type === "json") {
    const plain = kind === "date"
      ? mapItems(value, (item) => item instanceof Date ? item.toJSON() : item)
      : kind === "bigint"
      ? mapItems(value, String)
      : value;
    return survivesJson(plain) ? bound(JSON.stringify(plain)) : "Holds a value that JSON cannot";
  }
  if (type === "boolean") return typeof value === "boolean" ? numberSql(+value) : "Not a boolean";
  if (DATE_TYPES.includes(type)) {
    if (!(value instanceof Date) || Number.isNaN(value.getTime())) return "Not a date";
    if (type !== "iso") return numberSql(Math.floor(+value / (type === "seconds" ? 1000 : 1)));
    return /^\d/.test(value.toJSON()) ? bound(value.toJSON()) : "Not in the years 0 to 9999";
  }
  if (typeof value === "string") return bound(value);
  if (typeof value !== "number" && typeof value !== "bigint") {
    return `The schema does not tell how to keep ${show(value)}: give the field's type in "types"`;
  }
  if (type === "text") return bound(`${value}`);
  if (typeof value === "bigint" ? !fitsInteger(value) : !Number.isFinite(value)) {
    return "Out of range";
  }
  return typeof value === "number" && !Number.isSafeInteger(value)
    ? bound(value)
    : fragment`cast(${`${value}`} as integer)`;
}

/** Undefined for a value that the field cannot have. */
function decoded(quoted: string, type: string, kind?: FieldKind): unknown {
  if (quoted.startsWith("X")) return undefined;
  const isString = quoted.startsWith("'");
  const text = isString ? quoted.slice(1, -1).replaceAll("''", "'") : quoted;
  if (type === "json") {
    const value = JSON.parse(text);
    if (kind === "date") return mapItems(value, (item) => new Date(item as string));
    return kind === "bigint" ? mapItems(value, (item) => BigInt(item as string)) : value;
  }
  if (type === "boolean") return { 0: false, 1: true }[Number(text || NaN)];
  if (DATE_TYPES.includes(type)) {
    if (isString !== (type === "iso")) return undefined;
    const date = isString ? isoDate(text) : new Date(+text * (type === "seconds" ? 1000 : 1));
    return Number.isNaN(date.getTime()) ? undefined : date;
  }
  if (kind === "string" || (!kind && isString)) return isString ? text : text.replace(/\.0$/, "");
  const isWhole = /^-?\d+$/.test(text);
  if (kind === "bigint") return isWhole ? BigInt(text) : undefined;
  if (isWhole && !Number.isSafeInteger(+text)) return kind ? undefined : BigInt(text);
  return text.trim() === "" || Number.isNaN(+text) ? undefined : +text;
}

function fitting(column: Column, kind?: FieldKind): Fragment {
  const { sql, type } = column;
  if (type === "json") return fragment`json_valid(${sql})`;
  if (type === "boolean") return fragment`${sql} in (0, 1)`;
  if (DATE_TYPES.includes(type)) return fragment`${timeOf(column)} is not null`;
  if (kind === "bigint") {
    return fragment`(typeof(${sql}) = 'integer' or ${isNumeral(sql)} and not instr(${sql}, '.'))`;
  }
  if (kind !== "number") return fragment`typeof(${sql}) <> 'blob'`;
  return fragment`(typeof(${sql}) = 'real' or json_valid(${sql}) and ${sql} glob '[0-9-]*'
    and (${sql} glob '*[.e]*' or abs(${sql} + 0) <= 9007199254740991))`;
}

export function unreadable(field: string): PosternError {
  return storeError(
    `Cannot read ${show(field)}: its column holds another kind of value than the schema says, or ` +
      'one that is too large. Check the column, and the field\'s type in "types"',
  );
}

export function fieldCodec(field: string, column: Column, kind?: FieldKind): FieldCodec {
  const type = column.type;
  return {
    field,
    column,
    fits: fitting(column, kind),
    encode(value) {
      const sql = value === null ? verbatim("null") : encoded(value, type, kind);
      if (typeof sql !== "string") return sql;
      throw new RecordError("invalid", `Invalid row: ${field}: ${sql}`, [{ field, message: sql }]);
    },
    decode(quoted) {
      if (quoted === "NULL") return null;
      try {
        const value = decoded(quoted, type, kind);
        if (value !== undefined) return value;
      } catch {
        // It is not JSON, or an item is not a bigint.
      }
      throw unreadable(field);
    },
  };
}
