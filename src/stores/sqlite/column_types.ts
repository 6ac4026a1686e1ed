import type { ColumnKind } from "../../policy/mod.ts";
import type { TypedColumn } from "../../sql/mod.ts";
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

const KINDS: Readonly<Record<string, ColumnKind>> = {
  text: "text",
  integer: "integer",
  real: "float",
  boolean: "boolean",
  json: "json",
};

/** A column that holds one of the types of `SqliteType`. */
export function sqliteColumn(name: string, type: string): TypedColumn {
  return { name, type, kind: KINDS[type] ?? "time", isList: false, default: null };
}

/** A column by its declared type, as SQLite itself reads that. A driver gives its values unchanged. */
export function plainColumn(name: string, declared: string): TypedColumn {
  const advice = 'if it holds booleans, dates or JSON, say so in "types"';
  const type = /int/i.test(declared)
    ? "integer"
    : /char|clob|text|uuid/i.test(declared)
    ? "text"
    : /real|floa|doub|num|dec/i.test(declared)
    ? "real"
    : undefined;
  if (type) return { ...sqliteColumn(name, type), advice };
  // It may hold both numbers and text, and would take "007" for 7.
  const kind = /blob/i.test(declared) ? "other" : "text";
  return { ...sqliteColumn(name, "text"), kind, type: declared || "any", cast: "text", advice };
}

/** The same, where a declared type may also mean what it says. */
export function declaredColumn(name: string, declared: string): TypedColumn {
  const meant = /^bool(ean)?$/i.test(declared) ? "boolean" : /^json$/i.test(declared) && "json";
  return meant ? sqliteColumn(name, meant) : plainColumn(name, declared);
}

/** A column of the catalogue's, with the type that the app has given for it. */
export function retyped(column: TypedColumn, type: string): TypedColumn {
  // A column of numbers would still convert the text that it is compared with.
  const cast = type === "text" && column.type !== "text" ? "text" : undefined;
  const isCollated = type === "text" && column.isCollated;
  return { ...sqliteColumn(column.name, type), cast, isCollated, default: column.default };
}

/** SQLite's own date functions write UTC without saying so. */
export function isoDate(text: string): Date {
  return new Date(
    / \d|T\d/.test(text) ? text.replace(" ", "T").replace(/(?<=T[\d:.]+)$/, "Z") : text,
  );
}
