import type { Condition } from "../../policy/mod.ts";
import {
  type Fragment,
  knownTables,
  SQL_OPTIONS,
  type SqlOptions,
  type SqlText,
  toSqlTextOf,
  translate,
} from "../../sql/mod.ts";
import { checkInteger, checkKeys, parameterRefusal, refuseAsParameter } from "../../support/mod.ts";
import { checkClient, inferred, type PostgresClient } from "./client.ts";
import { type Reading, untypedPostgres } from "../../untyped_sql/mod.ts";
import { POSTGRES } from "./dialect.ts";

/**
 * A postgres.js fragment.
 * @internal
 * @ts-ignore An app that uses pg has no postgres.js. */
export type SqlFragment = import("postgres").Fragment;

const MISPLACED = /* @__PURE__ */ parameterRefusal(
  "toSql() makes a fragment for the template of its own postgres.js client: " +
    "for Drizzle use toDrizzle(), and for pg or any other client toSqlText()",
);

function testFor(condition: unknown, options: SqlOptions, reading: Reading): Fragment {
  const known = knownTables(condition, options);
  return known
    ? translate(condition, POSTGRES, known.table, known.tableOf)
    : untypedPostgres(condition, options, reading, POSTGRES.stored);
}

/** A condition as text and values, for query builders other than postgres.js. */
export function toSqlText(
  condition: Condition<never, never, never>,
  options: SqlOptions & { readonly firstParameter?: number } = {},
): SqlText {
  checkKeys(options, [...SQL_OPTIONS, "firstParameter"], "make SQL");
  const first = checkInteger(options.firstParameter ?? 1, "firstParameter", 1, 65_535);
  const test = testFor(condition, options, { utc: false, allArrays: false });
  return toSqlTextOf(test, (index) => `$${first + index}`);
}

/**
 * A condition as a postgres.js fragment for a WHERE clause.
 *
 * ```ts alone
 * import type { Access, AnyPolicy } from "@postern/authz";
 * import { toSql } from "@postern/authz/postgres";
 * import type { Sql } from "postgres";
 * declare const sql: Sql, access: Access<AnyPolicy>;
 *
 * const visible = toSql(sql, await access.condition("product.view"));
 * await sql`select * from products where ${visible} order by id limit 50`;
 * ```
 */
export function toSql(
  sql: PostgresClient,
  condition: Condition<never, never, never>,
  options: SqlOptions = {},
): SqlFragment {
  checkClient(sql);
  checkKeys(options, [...SQL_OPTIONS, "firstParameter"], "make SQL");
  const isVersion4 = "batch" in sql;
  const reading = { utc: isVersion4, allArrays: true, losesNulls: !isVersion4 };
  const { strings, values } = toSqlTextOf<string>(testFor(condition, options, reading), String);
  const query = sql(strings, ...values.map((value) => inferred(sql, value)));
  return refuseAsParameter(query as SqlFragment, MISPLACED);
}
