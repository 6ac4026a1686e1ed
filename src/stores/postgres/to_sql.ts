import type { PendingQuery, Row } from "postgres";
import { type Condition, type FieldNode, type Filter, toFilter } from "../../policy/mod.ts";
import { checkInteger, checkKeys, invalid, isStorable, show } from "../../support/mod.ts";
import {
  arrayLiteral,
  checkClient,
  inferred,
  type PostgresClient,
  quote,
  snakeCase,
} from "./client.ts";
import { type Fragment, fragment, list, verbatim } from "./fragment.ts";
import { INTEGER, keyIn, type Position, UUID } from "./key_match.ts";
import { FORMAT } from "./migrations.ts";

/** How fields map to columns. */
export interface SqlOptions {
  /** Column names by field, such as `"owner_id"` or `"p.owner_id"`. Default: the field in snake_case. */
  readonly columns?: Readonly<Record<string, string>>;
  /** The table or alias that goes before every column which names none. */
  readonly table?: string;
}

/** A condition as SQL for any client. */
export interface SqlText {
  /** The SQL, with `$1`, `$2` and so on. */
  readonly text: string;
  /** The values to bind, all of them strings. */
  readonly values: string[];
  /** The SQL around the values, to pass to a template tag: `tag(strings, ...values)`. */
  readonly strings: TemplateStringsArray;
}

/**
 * A postgres.js fragment.
 * @internal
 */
export type SqlFragment = PendingQuery<Row[]>;

const TRUE = verbatim("TRUE");
const FALSE = verbatim("FALSE");
const SIGNS = { lt: "<", lte: "<=", gt: ">", gte: ">=" };
/** Longer lists of ids go as one array. */
const MAX_SEPARATE_VALUES = 32;
/** Text that Postgres can read as a key only in the way that a check compares it. */
const CANONICAL = new RegExp(`${INTEGER}|${UUID}`);

export function columnOf(field: string, { columns = {}, table }: SqlOptions): string {
  const names = Object.hasOwn(columns, field) ? columns[field]!.split(".") : [snakeCase(field)];
  return [...names.length === 1 && table ? table.split(".") : [], ...names].map(quote).join(".");
}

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
    return list([ordering(column, "gte", value), ordering(column, "lte", value)], " and ");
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
    const alone = tests.length === 0 || position === "negated";
    tests.push(idsIn(column, ids.map(String), alone ? position : "alternative"));
  }
  return tests.length > 0 ? list(tests, " or ") : FALSE;
}

// A comparison with NULL is NULL, which a WHERE treats as false but NOT would not turn into true.
function negation(test: Fragment): Fragment {
  return fragment`(${test}) is not true`;
}

function comparison(column: Fragment, { op, value }: FieldNode, position: Position): Fragment {
  switch (op) {
    case "eq":
      return equality(column, value);
    case "ne":
      return negation(equality(column, value));
    case "in":
      return membership(column, value as unknown[], position);
    case "contains":
      return containment(column, value);
    default:
      if (Object.hasOwn(SIGNS, op)) return ordering(column, op, value);
      throw invalid(`Unknown operator ${show(op)}`);
  }
}

/** Text that casts to true or, on a store of another format, fails the query with these words. */
function formatTest(schema: string): string {
  return `select case format when ${FORMAT} then 'true'
    else 'Postern needs store format ${FORMAT}: run migrate(), or upgrade' end from ${schema}.state`;
}

function translate(node: Filter, options: SqlOptions, position: Position): Fragment {
  if (node.kind === "not") return negation(translate(node.of as Filter, options, "negated"));
  if ("of" in node) {
    const all = node.kind === "allOf";
    if (node.of.length === 0) return all ? TRUE : FALSE;
    const inner = !all && position === "required" ? "alternative" : position;
    const parts = node.of.map((part) => translate(part as Filter, options, inner));
    return list(parts, all ? " and " : " or ");
  }
  const column = verbatim(columnOf(node.field, options));
  if (node.kind === "field") return comparison(column, node, position);
  if (node.kind === "ids") return idsIn(column, node.ids, position);
  if (node.kind !== "storedGrants") throw invalid(`Cannot make SQL of a ${node.kind} part`);
  const { schema, user, resource, action, at } = node;
  // Hyperdrive never caches a statement that calls now(), so a revocation is seen at once.
  const ids = fragment`select ${verbatim(quote(schema))}.granted_objects(
    ${user}::text, ${resource}::text, ${action}::text, ${at}::text::timestamptz
  ) where now() is not null and (${verbatim(formatTest(quote(schema)))})::bool`;
  return keyIn(column, ids, position);
}

/** A condition as text and values, for query builders other than postgres.js. */
export function toSqlText(
  condition: Condition<never, never, never>,
  options: SqlOptions & { readonly firstParameter?: number } = {},
): SqlText {
  checkKeys(options, ["columns", "table", "firstParameter"], "make SQL");
  const first = checkInteger(options.firstParameter ?? 1, "firstParameter", 1, 65_535);
  const whole = translate(toFilter(condition), options, "required");
  const { strings, values } = whole === TRUE || whole === FALSE ? whole : fragment`(${whole})`;
  return {
    text: strings.reduce((text, string, index) => `${text}$${first + index - 1}${string}`),
    values: [...values],
    strings: Object.assign([...strings], { raw: strings }),
  };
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
  return sql(strings, ...values.map((value) => inferred(sql, value)));
}
