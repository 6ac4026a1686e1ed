/* From fields and resources to the app's columns and tables. */
import { checkKeys, invalid, isRecord, show, toText } from "../support/mod.ts";
import type { Column } from "./dialect.ts";
import { type Fragment, verbatim } from "./fragment.ts";

/** A parent's table. */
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

/** A parent's table, for `translate`. */
export interface ParentTable {
  readonly name: Fragment;
  /** The column's `sql` is its bare name, which `translate` puts an alias before. */
  column(field: string): Column;
}

/** A parent's table in a query builder, which puts the alias before a column itself. */
export interface BuilderTable {
  readonly name: Fragment;
  columnUnder(alias: string, field: string): Column;
}

export type AnyNaming = Naming<ParentTable | BuilderTable>;

/** Where a condition's fields are. A query builder gives its own; `namingOf` reads the options. */
export interface Naming<T = ParentTable> {
  /** A column of the listed table. */
  column(field: string): Column;
  table(resource: string): T | undefined;
}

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

export function columnOf(field: string, { columns, table }: SqlOptions): string {
  const name = columnName(field, columns);
  return quotePath(table && !name.includes(".") ? `${table}.${name}` : name);
}

function parentTable(resource: string, given: string | SqlTable): ParentTable {
  const table = typeof given === "string" ? { name: given } : given;
  if (!isRecord(table) || typeof table.name !== "string") {
    throw invalid(
      `Invalid table ${show(given)} for ${show(resource)}: expected a name or { name, columns }; ` +
        "for Drizzle tables use toDrizzle()",
    );
  }
  checkKeys(table, ["name", "columns"], `name the table of ${show(resource)}`);
  return {
    name: verbatim(quotePath(table.name)),
    column(field) {
      const name = columnName(field, table.columns);
      if (name.includes(".")) {
        throw invalid(`Invalid column ${show(name)} of ${show(resource)}: leave the table out`);
      }
      return { sql: verbatim(quoteName(name)), name: `${table.name}.${name}` };
    },
  };
}

export function namingOf(options: SqlOptions): Naming {
  const { tables = {} } = options;
  if (!isRecord(tables)) {
    throw invalid(`Invalid tables ${show(tables)}: expected such as { project: "projects" }`);
  }
  // All are checked now, since which of them a condition needs depends on the user.
  const parents = new Map(
    Object.entries(tables).map(([resource, table]) => [resource, parentTable(resource, table)]),
  );
  return {
    column: (field) => ({
      sql: verbatim(columnOf(field, options)),
      name: columnName(field, options.columns),
    }),
    table: (resource) => parents.get(resource),
  };
}
