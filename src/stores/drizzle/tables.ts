/* Drizzle's tables as the translation needs them. */
import {
  aliasedTableColumn,
  type Column,
  getTableColumns,
  SQL,
  type SQLWrapper,
  type Table,
} from "drizzle-orm";
import { bound, quoteName, type TypedTable } from "../../sql/mod.ts";
import { invalid, isRecord, show } from "../../support/mod.ts";
import { typedColumn } from "./columns.ts";
import { type DrizzleTables, elementOf, entityOf, pathOf } from "./database.ts";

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

/** The table's own name and columns, even if it was given under an alias. */
export function typedTable(table: Table, nameOf: (column: Column) => string): TypedTable {
  const path = pathOf(table);
  const columns = Object.entries(getTableColumns(table))
    .map(([field, column]) => [field, typedColumn(column, nameOf(column))] as const);
  return {
    name: path.at(-1)!,
    path: path.map(quoteName).join("."),
    columns: new Map(columns),
    keys: [],
  };
}

/** A relational query gives every column that it finds its own alias, but looks into no wrapper. */
function under(alias: string, column: Column): SQLWrapper {
  const sql = new SQL([aliasedTableColumn(column, alias)]);
  return { getSQL: () => sql, shouldOmitSQLParens: () => true };
}

const referring = [new WeakMap<Table, TypedTable>(), new WeakMap<Table, TypedTable>()];

/**
 * The table with its columns left as Drizzle's objects, for when there is no database to ask their
 * names. Without `rows`, a check takes a `numeric` for the text that its row has.
 */
export function referringTable(table: Table, hasRows: boolean): TypedTable {
  const known = referring[+hasRows]!;
  if (known.has(table)) return known.get(table)!;
  const own = getTableColumns(table);
  const typed = typedTable(table, ({ name }) => name);
  const columns = [...typed.columns].map(([field, column]) => {
    const { dataType, dimensions } = elementOf(own[field]!);
    const isText = column.kind === "decimal"
      ? dimensions > 0 || dataType !== "bigint"
      : column.type === "int8" && dimensions === 0 && /custom|string/.test(dataType);
    const readAsText = isText && !hasRows;
    return [field, { ...column, readAsText }] as const;
  });
  const refer = (field: string, alias?: string) =>
    bound(alias ? under(alias, own[field]!) : own[field]);
  return known.set(table, { ...typed, columns: new Map(columns), refer }).get(table)!;
}
