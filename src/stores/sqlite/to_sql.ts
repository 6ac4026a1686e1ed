import type { Condition } from "../../policy/mod.ts";
import {
  type AnyNaming,
  bound,
  type Column,
  type Dialect,
  type Fragment,
  fragment,
  joined,
  type Naming,
  namingOf,
  SQL_OPTIONS,
  type SqlOptions,
  type SqlTable,
  type SqlText,
  toSqlTextOf,
  translate,
  verbatim,
} from "../../sql/mod.ts";
import { checkKeys, isRecord } from "../../support/mod.ts";
import { type SqliteTypes, toTypes } from "./column_types.ts";
import { containment, equality, isNull, ordering } from "./comparisons.ts";
import { namesIds, refersTo } from "./id_match.ts";
import { literal } from "./statement.ts";

/** A parent's table. */
export interface SqliteParentTable extends SqlTable {
  /** What its columns hold, by field. */
  readonly types?: SqliteTypes;
}

/** How fields map to columns. */
export interface SqliteSqlOptions extends SqlOptions {
  /** What the columns hold, by field. A field that is compared with a date needs one. */
  readonly types?: SqliteTypes;
  /** By resource: the tables of the parents that the condition must look in. */
  readonly tables?: Readonly<Record<string, string | SqliteParentTable>>;
}

/** D1 takes 100, and the app's query needs some. */
const MAX_PARAMETERS = 64;

const DIALECT: Dialect = {
  equals: equality,
  isNull,
  orders: ordering,
  contains: containment,
  names: namesIds,
  refersTo,
};

/** SQLite may take an unknown name in double quotes for a string, but never one in backticks. */
export function backticked(sql: string): string {
  return sql.replace(
    /"((?:[^"]|"")*)"/g,
    (_, name: string) => `\`${name.replaceAll('""', '"').replaceAll("`", "``")}\``,
  );
}

function typed(column: Column, type: string | undefined): Column {
  return { ...column, sql: verbatim(backticked(column.sql.strings[0]!)), type };
}

/** `types` stands in for the option of that name. */
export function sqliteNaming(
  options: SqliteSqlOptions,
  types: ReadonlyMap<string, string | undefined> = toTypes(options.types),
): Naming {
  const parentTypes = new Map<string, Map<string, string>>();
  const tables = isRecord(options.tables)
    ? Object.fromEntries(
      Object.entries(options.tables).map(([resource, table]) => {
        if (typeof table === "string" || typeof table?.name !== "string") return [resource, table];
        const { types, ...rest } = table;
        parentTypes.set(resource, toTypes(types));
        return [resource, rest];
      }),
    )
    : options.tables;
  const naming = namingOf({ ...options, tables });
  return {
    column: (field) => typed(naming.column(field), types.get(field)),
    table(resource) {
      const table = naming.table(resource);
      return table && {
        name: table.name,
        column: (field) => typed(table.column(field), parentTypes.get(resource)?.get(field)),
      };
    },
  };
}

/** Writes the shortest strings into the text, where there are more than can be bound. */
function withinLimit(whole: Fragment): Fragment {
  const { strings, values } = whole;
  // A query builder's columns are objects among the values, and no parameters.
  const excess = values.filter((value) => typeof value !== "object").length - MAX_PARAMETERS;
  if (excess <= 0) return whole;
  const inline = new Set(
    values.flatMap((value, at) => typeof value === "string" ? { at, size: value.length } : [])
      .sort((a, b) => a.size - b.size).slice(0, excess).map(({ at }) => at),
  );
  const parts = values.map((value, at) => {
    const sql = inline.has(at) ? verbatim(literal(`${value}`)) : bound(value);
    return fragment`${sql}${verbatim(strings[at + 1]!)}`;
  });
  return joined([verbatim(strings[0]!), ...parts], "");
}

/** A condition as a test for a WHERE clause. A column's `type` is a `SqliteType`, if it is known. */
export function sqliteTest(condition: unknown, naming: AnyNaming): Fragment {
  const { strings, values } = translate(condition, DIALECT, naming);
  // D1 counts the indentation towards its limit on length.
  return withinLimit({ strings: strings.map((text) => text.replace(/\n +/g, "\n")), values });
}

/**
 * A condition as SQLite's SQL, with a `?` for each value.
 *
 * ```ts alone
 * import type { DatabaseSync } from "node:sqlite";
 * import type { Access, AnyPolicy } from "@postern/authz";
 * import { toSqlText } from "@postern/authz/sqlite";
 * declare const db: DatabaseSync, access: Access<AnyPolicy>;
 *
 * const { text, values } = toSqlText(await access.condition("product.view"));
 * db.prepare(`select * from products where ${text} order by id limit 50`).all(...values);
 * ```
 */
export function toSqlText(
  condition: Condition<never, never, never>,
  options: SqliteSqlOptions = {},
): SqlText<string | number> {
  checkKeys(options, [...SQL_OPTIONS, "types"], "make SQL");
  return toSqlTextOf(sqliteTest(condition, sqliteNaming(options)), () => "?");
}
