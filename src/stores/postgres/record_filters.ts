/* The filters of records as SQL, for columns as the catalogue describes them. */
import { type Filter, holdsNumbers } from "../../policy/mod.ts";
import {
  type Described,
  fieldsIn,
  type Fragment,
  joinedTables,
  type SqlTable,
  tableFrom,
  tablesIn,
  translate,
  type TypedColumn,
  type TypedTable,
} from "../../sql/mod.ts";
import type { Shape } from "../../storage/mod.ts";
import { POSTGRES } from "./dialect.ts";

/** Without `rows`, a check takes a number for text if that is how its row has it. */
function asChecked(table: TypedTable, shape: Shape | undefined): TypedTable {
  const isText = (field: string, column: TypedColumn) => {
    const kind = shape?.fields.get(field);
    return kind
      ? kind === "string" && holdsNumbers(column)
      : ["int8", "numeric"].includes(column.type);
  };
  const columns = [...table.columns]
    .map(([field, column]) => [field, { ...column, readAsText: isText(field, column) }] as const);
  return { ...table, columns: new Map(columns) };
}

/** `described` has the records' own table, and then those of `parents`. */
export function recordFilters(
  own: SqlTable,
  parents: ReadonlyMap<string, SqlTable>,
  shape: Shape,
): (filter: Filter, described: readonly Described[]) => Fragment {
  return (filter, [first, ...rest]) => {
    const joined = joinedTables(filter, own.name);
    const table = tableFrom(own, first!, shape.fields.keys());
    const named = [...parents].map(([resource, given], at) => {
      const parent = tableFrom(given, rest[at]!, fieldsIn(filter));
      return [resource, joined ? parent : asChecked(parent, undefined)] as const;
    });
    const tableOf = tablesIn(new Map(named), joined);
    return translate(filter, POSTGRES, joined ? table : asChecked(table, shape), tableOf);
  };
}
