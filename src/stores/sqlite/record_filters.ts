/* The filters of records as SQL. What a field is comes from its schema, and its column from the catalogue. */
import { type Filter, holdsNumbers } from "../../policy/mod.ts";
import {
  type Described,
  type Fragment,
  joinedTables,
  tableFrom,
  tablesIn,
  translate,
  type TypedTable,
} from "../../sql/mod.ts";
import type { Shape } from "../../storage/mod.ts";
import { untypedSqlite } from "../../untyped_sql/mod.ts";
import { PLAIN, retyped } from "./column_types.ts";
import { SQLITE, withinLimit } from "./dialect.ts";
import { storedIds } from "./stored_grants.ts";
import type { SqliteSqlOptions } from "./to_sql.ts";

/** `types` has what each field's codec writes. */
export function recordFilters(
  name: string,
  options: SqliteSqlOptions,
  shape: Shape,
  types: ReadonlyMap<string, string>,
  described: Described,
): (filter: Filter) => Fragment {
  const stored = tableFrom({ name, columns: options.columns }, described, shape.fields.keys());
  const tableFor = (readsText: boolean): TypedTable => ({
    ...stored,
    columns: new Map([...stored.columns].map(([field, column]) => {
      const [kind, type = PLAIN] = [shape.fields.get(field), types.get(field)];
      const isNumber = kind === "number" || kind === "bigint";
      const own = type !== PLAIN
        ? retyped(column, type)
        : isNumber && column.type !== "text" && !holdsNumbers(column)
        ? retyped(column, "real")
        : column;
      return [field, { ...own, readAsText: readsText && kind === "string" && holdsNumbers(own) }];
    })),
  });
  const [plain, underRows] = [tableFor(true), tableFor(false)];
  return (filter) => {
    const parents = joinedTables(filter, name);
    // Tables that are only named do not say which of their columns are booleans or JSON.
    if (!parents && options.tables) {
      return withinLimit(untypedSqlite(filter, options, types, storedIds));
    }
    return withinLimit(translate(filter, SQLITE, parents ? underRows : plain, tablesIn(parents)));
  };
}
