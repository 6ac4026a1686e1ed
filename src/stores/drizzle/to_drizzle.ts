import {
  aliasedTableColumn,
  type Column as DrizzleColumn,
  Param,
  SQL,
  type SQLChunk,
  type SQLWrapper,
  StringChunk,
  type Table,
} from "drizzle-orm";
import * as postgres from "../postgres/internal.ts";
import * as sqlite from "../sqlite/internal.ts";
import type { Condition } from "../../policy/mod.ts";
import { type AnyNaming, type Fragment, translate, verbatim } from "../../sql/mod.ts";
import { checkKeys, parameterRefusal, refuseAsParameter } from "../../support/mod.ts";
import { checkTables, isPostgresTable, readColumn } from "./columns.ts";
import type { DrizzleTable, DrizzleTables } from "./database.ts";

/**
 * Drizzle's `SQL`.
 * @internal
 */
export type DrizzleSql = SQL;

/** Drizzle reads dates as UTC and parses every array, but may take a null in one for text. */
const READING = { utc: true, allArrays: true, losesNulls: true };

const MISPLACED = "toDrizzle() makes SQL for Drizzle: for postgres.js use toSql(), " +
  "and for pg or any other client toSqlText()";

/** A relational query gives every column that it finds its own alias, but looks into no wrapper. */
function under(alias: string, column: DrizzleColumn): SQLWrapper {
  const sql = new SQL([aliasedTableColumn(column, alias)]);
  return { getSQL: () => sql, shouldOmitSQLParens: () => true };
}

/** The table's own name, even if it was given under an alias. */
function nameOf(table: Table): Fragment {
  const names = ["drizzle:Schema", "drizzle:OriginalName"]
    .flatMap((key): string[] => Reflect.get(table, Symbol.for(key)) ?? []);
  return verbatim(names.map((name) => `"${name.replaceAll('"', '""')}"`).join("."));
}

/** Columns stay objects, since only the database that runs the query knows their `casing`. */
function drizzleNaming(table: Table, tables: DrizzleTables): AnyNaming {
  return {
    column: (field) => readColumn(table, field),
    table(resource) {
      const parent = Object.hasOwn(tables, resource) ? tables[resource] : undefined;
      return parent && {
        name: nameOf(parent),
        columnUnder: (alias, field) => readColumn(parent, field, (column) => under(alias, column)),
      };
    },
  };
}

export function toChunks({ strings, values }: Fragment): SQL {
  const chunks: SQLChunk[] = [new StringChunk(strings[0]!)];
  for (const [index, value] of values.entries()) {
    chunks.push(
      typeof value === "object" ? value as SQLWrapper : new Param(value),
      new StringChunk(strings[index + 1]!),
    );
  }
  return new SQL(chunks);
}

export function drizzleTest(condition: unknown, table: Table, tables: DrizzleTables): SQL {
  const isPostgres = isPostgresTable(table, "table to list");
  // All are checked now, since which of them a condition needs depends on the user.
  checkTables(tables, isPostgres);
  const naming = drizzleNaming(table, tables);
  return toChunks(
    isPostgres
      ? translate(condition, postgres.postgresDialect(READING), naming)
      : sqlite.sqliteTest(condition, naming),
  );
}

/**
 * A condition as Drizzle's SQL, for a `where`. `tables` has the parents that it must look in.
 *
 * ```ts alone
 * import type { Access, AnyPolicy } from "@postern/authz";
 * import { toDrizzle } from "@postern/authz/drizzle";
 * import { pgTable, serial } from "drizzle-orm/pg-core";
 * import type { PostgresJsDatabase } from "drizzle-orm/postgres-js";
 * declare const db: PostgresJsDatabase, access: Access<AnyPolicy>;
 *
 * const products = pgTable("products", { id: serial() });
 * const visible = toDrizzle(await access.condition("product.view"), products);
 * await db.select().from(products).where(visible).limit(50);
 * ```
 */
export function toDrizzle(
  condition: Condition<never, never, never>,
  table: DrizzleTable,
  options: { readonly tables?: DrizzleTables } = {},
): DrizzleSql {
  checkKeys(options, ["tables"], "make SQL for Drizzle");
  const { getSQL: _, ...refusal } = parameterRefusal(MISPLACED);
  return refuseAsParameter(drizzleTest(condition, table, options.tables ?? {}), {
    ...refusal,
    // Columns and tables refer to each other, which JSON cannot say.
    toJSON: { value: () => ({ ifSentAsSql: MISPLACED }) },
  });
}
