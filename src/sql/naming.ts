/* From fields and resources to the app's columns and tables. */
import { checkKeys, invalid, isRecord, show, toText } from "../support/mod.ts";

/** One of the app's tables. */
export interface SqlTable {
  /** Its name, such as `"projects"` or `"app.projects"`. */
  readonly name: string;
  /** Column names by field. Default: the field in snake_case. */
  readonly columns?: Readonly<Record<string, string>>;
}

/** How fields map to columns. */
export interface SqlOptions {
  /** Column names by field, such as `"owner_id"` or `"p.owner_id"`. Default: the field in snake_case. */
  readonly columns?: Readonly<Record<string, string>>;
  /** The table or alias that goes before every column which names none. */
  readonly table?: string;
  /** By resource: the tables of the parents that the condition must look in. */
  readonly tables?: Readonly<Record<string, string | SqlTable>>;
}

export const SQL_OPTIONS: readonly string[] = ["columns", "table", "tables"];

/** Quotes an identifier. Postgres would silently cut a longer one. */
export function quoteName(name: string): string {
  if (!toText(name, "SQL name", 63)) throw invalid("Invalid SQL name: it is empty");
  return `"${name.replaceAll('"', '""')}"`;
}

/** Quotes a name that may have a schema or a table before it. */
export function quotePath(path: string): string {
  return toText(path, "SQL name").split(".").map(quoteName).join(".");
}

/** The name of a field's column, as the options give it. */
export function columnName(field: string, columns: SqlOptions["columns"] = {}): string {
  if (Object.hasOwn(columns, field)) return toText(columns[field], `column for ${show(field)}`);
  if (field.includes(".")) {
    throw invalid(`Cannot find a column for field ${show(field)}: name it in "columns"`);
  }
  return field.replace(/(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])/g, "_").toLowerCase();
}

function toSqlTable<T extends SqlTable>(resource: string, given: string | T, more: string[]): T {
  const table = typeof given === "string" ? { name: given } as T : given;
  if (!isRecord(table) || typeof table.name !== "string") {
    throw invalid(
      `Invalid table ${show(given)} for ${show(resource)}: expected a name or { name, columns }; ` +
        "for Drizzle tables use toDrizzle() or drizzleRows()",
    );
  }
  checkKeys(table, ["name", "columns", ...more], `name the table of ${show(resource)}`);
  quotePath(table.name);
  return table;
}

/** Reads tables that are given by resource. `more` are the keys that a dialect adds. */
export function namedTables<T extends SqlTable>(
  tables: Readonly<Record<string, string | T>>,
  more: string[] = [],
): Map<string, T> {
  if (!isRecord(tables)) {
    throw invalid(`Invalid tables ${show(tables)}: expected such as { project: "projects" }`);
  }
  return new Map(
    Object.entries(tables).map((
      [resource, table],
    ) => [resource, toSqlTable(resource, table, more)]),
  );
}
