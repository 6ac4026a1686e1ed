/* The tables that a condition brings along from the `rows` of its authz. */
import type { Tables } from "../policy/mod.ts";
import { originOf } from "../storage/mod.ts";
import { type Fragment, verbatim } from "./fragment.ts";
import { columnName, namedTables, quoteName, quotePath, type SqlOptions } from "./naming.ts";
import { type TableOf, tablesIn, type TypedTable } from "./tables.ts";

export interface KnownTables {
  readonly table: TypedTable;
  readonly tableOf: TableOf;
}

/** The table under other names. A column's may have a table before it. */
function renamed(table: TypedTable, path: string, columns: SqlOptions["columns"] = {}): TypedTable {
  const name = path.split(".").at(-1)!;
  const refer = (field: string, alias?: string): Fragment => {
    const isGiven = Object.hasOwn(columns, field);
    const column = isGiven ? columnName(field, columns) : table.columns.get(field)!.name;
    if (isGiven && column.includes(".")) return verbatim(quotePath(column));
    return verbatim(`${alias ? quoteName(alias) : quotePath(path)}.${quoteName(column)}`);
  };
  return { ...table, name, path: quotePath(path), refer };
}

/** Undefined unless `rows` has the types of all that is named. Names in `options` win over its own. */
export function knownTables(condition: unknown, options: SqlOptions): KnownTables | undefined {
  const origin = originOf(condition);
  const tables = origin?.tables as ReadonlyMap<string, TypedTable> | undefined;
  const listed = origin && tables!.get(origin.resource);
  const given = [...namedTables(options.tables ?? {}, ["types"])];
  if (!listed || given.some(([resource]) => !tables!.has(resource))) return undefined;
  const parents = given.map(([resource, { name, columns }]) =>
    [resource, renamed(tables!.get(resource)!, name, columns)] as const
  );
  const { table, columns } = options;
  return {
    table: table || columns ? renamed(listed, table ?? listed.name, columns) : listed,
    tableOf: tablesIn(new Map(parents), tables),
  };
}

/** The tables of a filter's `rows`, if it lists the table with this name, which can so join the others. */
export function joinedTables(filter: unknown, name: string): Tables | undefined {
  const origin = originOf(filter);
  return origin?.tables.get(origin.resource)?.name === name.split(".").at(-1)
    ? origin!.tables
    : undefined;
}
