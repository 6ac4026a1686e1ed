import type { StoredGrants } from "../../policy/mod.ts";
import {
  backticked,
  type Fragment,
  fragment,
  isNumeral,
  namedTables,
  type SqlOptions,
  type SqlTable,
  verbatim,
} from "../../sql/mod.ts";
import type { Column } from "../dialect.ts";
import { type Naming, namingOf } from "../naming.ts";
import { translate } from "../translate.ts";
import { containment, equality, isNull, ordering } from "./comparisons.ts";
import { namesIds, refersTo } from "./id_match.ts";

interface Options extends SqlOptions {
  readonly tables?: Readonly<
    Record<string, string | SqlTable & { readonly types?: Readonly<Record<string, string>> }>
  >;
}

function typed(column: Column, type: string | undefined): Column {
  return { ...column, sql: verbatim(backticked(column.sql.strings[0]!)), type };
}

function namingFor(options: Options, types: ReadonlyMap<string, string>): Naming {
  const parents = namedTables(options.tables ?? {}, ["types"]);
  const tables = [...parents].map(([resource, { name, columns }]) => [resource, { name, columns }]);
  const naming = namingOf({ ...options, tables: Object.fromEntries(tables) });
  return {
    column: (field) => typed(naming.column(field), types.get(field)),
    table(resource) {
      const table = naming.table(resource);
      const types = new Map(Object.entries(parents.get(resource)?.types ?? {}));
      return table && { ...table, column: (field) => typed(table.column(field), types.get(field)) };
    },
  };
}

/** `types` are those of the listed table, as far as they are known. */
export function untypedSqlite(
  condition: unknown,
  options: Options,
  types: ReadonlyMap<string, string>,
  storedIds: (grants: StoredGrants) => Fragment,
): Fragment {
  const dialect = {
    equals: equality,
    isNull,
    orders: ordering,
    contains: containment,
    names: namesIds,
    refersTo,
    storedIds,
    numberIn: ({ sql }: Column) => fragment`iif(${isNumeral(sql)}, cast(${sql} as numeric), null)`,
  };
  const { strings, values } = translate(condition, dialect, namingFor(options, types));
  // D1 counts the indentation towards its limit on length.
  return { strings: strings.map((text) => text.replace(/\n +/g, "\n")), values };
}
