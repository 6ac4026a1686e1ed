import type { Condition, StoredGrants } from "../../policy/mod.ts";
import {
  type Dialect,
  every,
  FALSE,
  type Fragment,
  fragment,
  namingOf,
  type Position,
  some,
  SQL_OPTIONS,
  type SqlOptions,
  type SqlText,
  toSqlTextOf,
  translate,
  TRUE,
  verbatim,
} from "../../sql/mod.ts";
import { checkInteger, checkKeys, invalid, isStorable, show } from "../../support/mod.ts";
import { arrayLiteral, checkClient, inferred, type PostgresClient, quote } from "./client.ts";
import { FORMAT } from "./formats.ts";
import { INTEGER, keyIn, UUID } from "./key_match.ts";

/**
 * A postgres.js fragment.
 * @internal
 * @ts-ignore An app that uses pg has no postgres.js. */
export type SqlFragment = import("postgres").Fragment;

const SIGNS = { lt: "<", lte: "<=", gt: ">", gte: ">=" };
/** Longer lists of ids go as one array. */
const MAX_SEPARATE_VALUES = 32;
/** Text that Postgres can read as a key only in the way that a check compares it. */
const CANONICAL = new RegExp(`${INTEGER}|${UUID}`);

function instant(time: number): Fragment {
  return fragment`${new Date(time).toISOString().replace(/^\+0*/, "")}::text::timestamptz`;
}

function isWhole(value: unknown): boolean {
  return typeof value === "bigint" || Number.isSafeInteger(value);
}

/** Whole numbers and text have no type here, so that, as in a check, 7 and "7" are one id. */
function equality(column: Fragment, value: unknown): Fragment {
  if (value === null) return fragment`${column} is null`;
  if (typeof value === "boolean") return fragment`${column} = ${value ? TRUE : FALSE}`;
  if (value instanceof Date) {
    return every([ordering(column, "gte", value), ordering(column, "lte", value)]);
  }
  if (typeof value !== "string") {
    return fragment`${column} = ${`${value}`}${verbatim(isWhole(value) ? "" : "::text::numeric")}`;
  }
  if (!isStorable(value)) return FALSE;
  if (CANONICAL.test(value)) return fragment`${column} = ${value}`;
  // To an integer column "007" is 7 and "x" is an error, and to citext "A" is "a". Not so to a check.
  return fragment`${column}::text = ${value}`;
}

function ordering(column: Fragment, op: keyof typeof SIGNS, value: unknown): Fragment {
  const sign = verbatim(SIGNS[op]);
  if (value === null) return FALSE;
  if (typeof value === "boolean") return fragment`${column} ${sign} ${value ? TRUE : FALSE}`;
  if (value instanceof Date) {
    // The column has microseconds, which a row loses when it becomes a Date.
    const bound = instant(value.getTime() + (op === "lte" || op === "gt" ? 1 : 0));
    return fragment`${column} ${verbatim(op.startsWith("l") ? "<" : ">=")} ${bound}`;
  }
  if (typeof value !== "string") {
    const type = verbatim(Number.isSafeInteger(Number(value)) ? "int8" : "numeric");
    return fragment`${column} ${sign} ${`${value}`}::text::${type}`;
  }
  if (!isStorable(value)) throw invalid(`Cannot order by ${show(value)}: Postgres cannot hold it`);
  // Postgres refuses this for a column that is not text, where it would not agree with a check.
  return fragment`${column} collate "C" ${sign} ${value}`;
}

function containment(column: Fragment, value: unknown): Fragment {
  if (value === null) return fragment`array_position(${column}, null) is not null`;
  if (value instanceof Date) {
    const test = equality(verbatim('"postern item"'), value);
    return fragment`exists (select from unnest(${column}) "postern item" where ${test})`;
  }
  if (typeof value === "boolean") return fragment`${value ? TRUE : FALSE} = any(${column})`;
  if (typeof value !== "string" && !isWhole(value)) {
    return fragment`${`${value}`}::text::numeric = any(${column})`;
  }
  return isStorable(`${value}`) ? fragment`${`${value}`} = any(${column}::text[])` : FALSE;
}

function idsIn(column: Fragment, ids: readonly string[], position: Position): Fragment {
  const literal = arrayLiteral(ids.filter(isStorable));
  return keyIn(column, fragment`select unnest(${literal}::text::text[])`, position);
}

function membership(column: Fragment, values: readonly unknown[], position: Position): Fragment {
  const isIdLike = (value: unknown) => typeof value === "string" || isWhole(value);
  const ids = values.length > MAX_SEPARATE_VALUES ? values.filter(isIdLike) : [];
  const tests = values.filter((value) => ids.length === 0 || !isIdLike(value))
    .map((value) => equality(column, value));
  if (ids.length > 0) {
    const alone = tests.length === 0 || position === "filter";
    tests.push(idsIn(column, ids.map(String), alone ? position : "alternative"));
  }
  return some(tests);
}

/** Text that casts to true or, on a store of another format, fails the query with these words. */
function formatTest(schema: string): string {
  return `select case format when ${FORMAT} then 'true'
    else 'Postern needs store format ${FORMAT}: run migrate(), or upgrade' end from ${schema}.state`;
}

function storedIds({ schema, user, resource, action, at }: StoredGrants): Fragment {
  // Hyperdrive never caches a statement that calls now(), so a revocation is seen at once.
  return fragment`select ${verbatim(quote(schema))}.granted_objects(
    ${user}::text, ${resource}::text, ${action}::text, ${at}::text::timestamptz
  ) where now() is not null and (${verbatim(formatTest(quote(schema)))})::bool`;
}

const postgresDialect: Dialect = {
  equals: ({ sql }, values, position) => ({ matches: membership(sql, values, position) }),
  isNull: ({ sql }) => equality(sql, null),
  orders: ({ sql }, op, value) => ({ matches: ordering(sql, op, value) }),
  contains: ({ sql }, value) => ({ matches: containment(sql, value) }),
  names: ({ sql }, sets, { position }) =>
    some(sets.map((ids) => {
      if (ids.kind === "listed") return idsIn(sql, ids.ids, position);
      if (ids.kind === "stored") return keyIn(sql, storedIds(ids.grants), position);
      throw invalid("Cannot make SQL of a beneath part");
    })),
  refersTo() {
    throw invalid("Cannot make SQL of a parentRow part");
  },
};

/** A condition as text and values, for query builders other than postgres.js. */
export function toSqlText(
  condition: Condition<never, never, never>,
  options: SqlOptions & { readonly firstParameter?: number } = {},
): SqlText {
  checkKeys(options, [...SQL_OPTIONS, "firstParameter"], "make SQL");
  const first = checkInteger(options.firstParameter ?? 1, "firstParameter", 1, 65_535);
  const whole = translate(condition, postgresDialect, namingOf(options));
  return toSqlTextOf(whole, (index) => `$${first + index}`);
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
  const { strings, values } = toSqlText(condition, options);
  return sql(strings, ...values.map((value) => inferred(sql, value))) as SqlFragment;
}
