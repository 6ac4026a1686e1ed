import { getTableName, Param, SQL, type SQLChunk, type SQLWrapper, StringChunk } from "drizzle-orm";
import * as postgres from "../postgres/internal.ts";
import * as sqlite from "../sqlite/internal.ts";
import type { Condition } from "../../policy/mod.ts";
import { type Fragment, tablesIn, translate } from "../../sql/mod.ts";
import { originOf } from "../../storage/mod.ts";
import {
  checkKeys,
  invalid,
  parameterRefusal,
  refuseAsParameter,
  show,
} from "../../support/mod.ts";
import { checkTables, isPostgresTable, referringTable } from "./tables.ts";
import type { DrizzleTable, DrizzleTables } from "./database.ts";

/**
 * Drizzle's `SQL`.
 * @internal
 */
export type DrizzleSql = SQL;

const MISPLACED = "toDrizzle() makes SQL for Drizzle: for postgres.js use toSql(), " +
  "and for pg or any other client toSqlText()";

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

function testOf(condition: unknown, table: DrizzleTable, tables: DrizzleTables): SQL {
  const isPostgres = isPostgresTable(table, "table to list");
  // All are checked now, since which of them a condition needs depends on the user.
  checkTables(tables, isPostgres);
  const origin = originOf(condition);
  const typed = (table: DrizzleTable) => referringTable(table, !!origin?.tables.size);
  const own = origin?.tables.get(origin.resource);
  if (own && own.name !== typed(table).name) {
    throw invalid(
      `Cannot list table ${show(typed(table).name)} by a condition on ${show(origin!.resource)}, ` +
        `whose table is ${show(own.name)}`,
    );
  }
  const listed = { ...typed(table), name: getTableName(table) };
  const given = new Map(
    Object.entries(tables).map(([resource, table]) => [resource, typed(table)]),
  );
  const dialect = isPostgres ? postgres.POSTGRES : sqlite.SQLITE;
  const test = translate(condition, dialect, listed, tablesIn(given, origin?.tables));
  // Nested, or among the fields of a select Drizzle would leave the table out of its columns.
  return new SQL([toChunks(isPostgres ? test : sqlite.withinLimit(test))]);
}

/**
 * A condition as Drizzle's SQL, for a `where`. Without `rows`, `tables` has the parents that it must
 * look in.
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
  return refuseAsParameter(testOf(condition, table, options.tables ?? {}), {
    ...refusal,
    // Columns and tables refer to each other, which JSON cannot say.
    toJSON: { value: () => ({ ifSentAsSql: MISPLACED }) },
  });
}
