/* From fields and resources to the names that the options give, which is all that is known of them. */
import {
  columnName,
  type Fragment,
  namedTables,
  quoteName,
  quotePath,
  type SqlOptions,
  type SqlTable,
  verbatim,
} from "../sql/mod.ts";
import { invalid, show } from "../support/mod.ts";
import type { Column } from "./dialect.ts";

/** A parent's table. */
export interface ParentTable {
  readonly name: Fragment;
  /** The column's `sql` is its bare name, which `translate` puts an alias before. */
  column(field: string): Column;
}

/** Where a condition's fields are. */
export interface Naming {
  /** A column of the listed table. */
  column(field: string): Column;
  table(resource: string): ParentTable | undefined;
}

function parentTable(resource: string, table: SqlTable): ParentTable {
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

export function namingOf({ columns, table, tables = {} }: SqlOptions): Naming {
  // All are checked now, since which of them a condition needs depends on the user.
  const parents = namedTables(tables);
  return {
    column(field) {
      const name = columnName(field, columns);
      const path = table && !name.includes(".") ? `${table}.${name}` : name;
      return { sql: verbatim(quotePath(path)), name };
    },
    table: (resource) =>
      parents.has(resource) ? parentTable(resource, parents.get(resource)!) : undefined,
  };
}
