/*
 * A check sees a row as Drizzle maps it, so SQL must see a column that way too: where the mapping
 * changes what kind of value it is, the column is cast, and where no cast can follow, refused.
 */
import { type Column, is, SQL } from "drizzle-orm";
import * as postgres from "../postgres/internal.ts";
import * as sqlite from "../sqlite/internal.ts";
import type { TypedColumn } from "../../sql/mod.ts";
import { type Element, elementOf } from "./database.ts";

function unreadable({ column, dimensions, isMapped }: Element, name: string): TypedColumn {
  const type = column.getSQLType() + "[]".repeat(dimensions);
  const advice = "Drizzle turns it into a value that SQL cannot compare as a check does; " +
    "test another column, or use access.filter()";
  return { name, type, kind: "other", isList: false, default: null, advice, isMapped };
}

function onPostgres(element: Element, name: string): TypedColumn {
  const { column, dataType, dimensions, isMapped } = element;
  const { columnType, enumValues } = column;
  if (dimensions === 1) return { ...onPostgres({ ...element, dimensions: 0 }, name), isList: true };
  if (isMapped || dimensions > 1) return unreadable(element, name);
  // A custom type says in its own words that it is an array, or has a collation.
  const [, type = "", array, collation] = /^(.*?)(\[\])?( collate .*)?$/is.exec(
    column.getSQLType(),
  )!;
  const own = postgres.postgresColumn(
    name,
    type,
    /^PgEnum/.test(columnType) ? enumValues : undefined,
  );
  if (columnType === "PgNumericNumber") return { ...own, kind: "float", cast: "float8" };
  // Such as a date in `string` mode. As text, an inet would gain its mask.
  const isText = dataType === "string" && (own.kind === "time" || own.kind === "other");
  if (isText && type !== "inet") return { ...own, kind: "text", cast: "text" };
  // pg reads an array of an extension's type as text.
  if (own.kind === "other" || (array && own.cast)) return unreadable(element, name);
  return { ...own, isList: !!array, isCollated: !!collation };
}

const SQLITE_TYPES: Readonly<Record<string, readonly [type: string, cast?: string]>> = {
  SQLiteInteger: ["integer"],
  SQLiteReal: ["real"],
  SQLiteText: ["text"],
  SQLiteBoolean: ["boolean"],
  SQLiteTextJson: ["json"],
  SQLiteBlobJson: ["json", "text"],
  SQLiteBigInt: ["integer", "integer"],
  SQLiteNumericNumber: ["real"],
  SQLiteNumericBigInt: ["integer"],
};

function onSqlite(element: Element, name: string): TypedColumn {
  const { column, isMapped } = element;
  const { columnType, mode } = column as Column & { readonly mode?: string };
  if (columnType === "SQLiteTimestamp") {
    return sqlite.sqliteColumn(name, mode === "timestamp" ? "seconds" : "milliseconds");
  }
  if (columnType === "SQLiteNumeric") {
    return { ...sqlite.sqliteColumn(name, "real"), kind: "decimal" };
  }
  const [type, cast] = SQLITE_TYPES[columnType] ?? [];
  const own = type
    ? { ...sqlite.sqliteColumn(name, type), cast }
    : columnType === "SQLiteCustomColumn" && !isMapped
    ? sqlite.plainColumn(name, column.getSQLType())
    : unreadable(element, name);
  // Drizzle does not know the collation that a migration may have given it.
  return { ...own, isCollated: own.kind === "text" };
}

function defaultOf(column: Column): unknown {
  if (column.generated || column.defaultFn || is(column.default, SQL)) return undefined;
  return column.hasDefault ? column.default : null;
}

/** `name` is the column's in the database, which only that knows if Drizzle is given a `casing`. */
export function typedColumn(column: Column, name: string): TypedColumn {
  const typed = (column.columnType.startsWith("Pg") ? onPostgres : onSqlite)(
    elementOf(column),
    name,
  );
  return { ...typed, default: defaultOf(column) };
}
