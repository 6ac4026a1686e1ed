/*
 * A check sees a row as Drizzle maps it, so SQL must see a column that way too: where the mapping
 * changes what kind of value it is, the column is cast, and where no cast can follow, refused.
 */
import {
  type Column as DrizzleColumn,
  getTableColumns,
  getTableName,
  type Table,
} from "drizzle-orm";
import * as sqlite from "../sqlite/internal.ts";
import { bound, type Column, fragment, verbatim } from "../../sql/mod.ts";
import { invalid, isRecord, show } from "../../support/mod.ts";
import { type DrizzleTables, entityOf } from "./database.ts";

/** What some kinds of column have. */
interface Details extends DrizzleColumn {
  readonly baseColumn?: Details;
  readonly mode?: string;
  /** A custom type's `fromDriver`. */
  readonly mapFrom?: unknown;
}

/** A column's type for the dialect, and whether it must first be cast to it. */
interface Reading {
  readonly type: string;
  readonly cast?: string;
}

const POSTGRES_CASTS: Readonly<Record<string, string>> = {
  PgDateString: "text",
  PgTimestampString: "text",
  PgInterval: "text",
  PgNumericNumber: "float8",
};

function onPostgres(column: Details): Reading | undefined {
  const { baseColumn, columnType, dataType } = column;
  if (baseColumn) {
    const item = onPostgres(baseColumn);
    return item && { type: `${item.type}[]`, cast: item.cast && `${item.cast}[]` };
  }
  const cast = POSTGRES_CASTS[columnType];
  // Points, lines and vectors are text to Postgres, and arrays or objects in a row.
  const isShape = dataType === "array" || (dataType === "json" && !columnType.startsWith("PgJson"));
  return column.mapFrom || isShape ? undefined : { type: cast ?? column.getSQLType(), cast };
}

const SQLITE_READINGS: Readonly<Record<string, Reading>> = {
  SQLiteInteger: { type: "integer" },
  SQLiteReal: { type: "real" },
  SQLiteText: { type: "text" },
  SQLiteBoolean: { type: "boolean" },
  SQLiteTextJson: { type: "json" },
  SQLiteBlobJson: { type: "json", cast: "text" },
  SQLiteBigInt: { type: "text", cast: "text" },
  SQLiteNumeric: { type: "text", cast: "text" },
  SQLiteNumericNumber: { type: "real" },
  SQLiteNumericBigInt: { type: "integer" },
};

function onSqlite({ columnType, mode, mapFrom }: Details): Reading | undefined {
  if (columnType === "SQLiteTimestamp") {
    return { type: mode === "timestamp" ? "seconds" : "milliseconds" };
  }
  const isPlain = columnType === "SQLiteCustomColumn" && !mapFrom;
  return isPlain ? { type: sqlite.PLAIN } : SQLITE_READINGS[columnType];
}

/** Checks that it is a table, and says whether it is Postgres's rather than SQLite's. */
export function isPostgresTable(table: unknown, what: string): boolean {
  const kind = entityOf(table);
  if (kind === "PgTable" || kind === "SQLiteTable") return kind === "PgTable";
  throw invalid(
    `Invalid ${what}: expected one from pgTable() or sqliteTable(), got ${kind ?? show(table)}`,
  );
}

export function checkTables(tables: DrizzleTables, isPostgres: boolean): void {
  if (!isRecord(tables) || entityOf(tables)) {
    throw invalid("Invalid tables: expected them by resource, such as { project: projects }");
  }
  for (const [resource, table] of Object.entries(tables)) {
    if (isPostgresTable(table, `table for ${show(resource)}`) === isPostgres) continue;
    throw invalid(
      `Invalid table for ${show(resource)}: it must be ${isPostgres ? "Postgres" : "SQLite"}'s too`,
    );
  }
}

export function findColumn(table: Table, field: string): DrizzleColumn {
  const columns = getTableColumns(table);
  if (Object.hasOwn(columns, field)) return columns[field]!;
  throw invalid(
    `Cannot find a column for field ${show(field)}: table ${show(getTableName(table))} has ` +
      Object.keys(columns).join(", "),
  );
}

/** A field as the dialect needs it. `refer` makes what stands for the column in Drizzle's SQL. */
export function readColumn(
  table: Table,
  field: string,
  refer: (column: DrizzleColumn) => unknown = (column) => column,
): Column {
  const column = findColumn(table, field);
  const name = `${getTableName(table)}.${field}`;
  const reading = column.columnType.startsWith("Pg") ? onPostgres(column) : onSqlite(column);
  if (!reading) {
    throw invalid(
      `Cannot make SQL of column ${show(name)}: Drizzle turns its ${column.getSQLType()} into a ` +
        "value that SQL cannot compare as a check does; test another column, or use access.filter()",
    );
  }
  const own = bound(refer(column));
  const sql = reading.cast ? fragment`cast(${own} as ${verbatim(reading.cast)})` : own;
  return { sql, name, type: reading.type };
}
