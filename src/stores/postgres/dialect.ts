/* Postgres's SQL. Every parameter is text with a cast, which each driver sends alike. */
import type { StoredGrants } from "../../policy/mod.ts";
import {
  arrayLiteral,
  type Comparison,
  type Dialect,
  type Fragment,
  fragment,
  joined,
  negation,
  type Plain,
  quoteName,
  type Ref,
  select,
  TRUE,
  unwrapped,
  type Values,
  verbatim,
} from "../../sql/mod.ts";
import { spellingsOf } from "../../support/mod.ts";
import { postgresColumn } from "./column_types.ts";
import { FORMAT } from "./formats.ts";

const DAY = 86_400_000;
const UUID = verbatim("'^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$'");
const NUMERAL = verbatim("'^-?(0|[1-9][0-9]{0,254})([.][0-9]{1,255})?$'");
const WHOLE = verbatim("'^(0|-?[1-9][0-9]{0,18})$'");

/** Hyperdrive never caches a statement that calls now(), so a revocation or a move is seen at once. */
export const UNCACHED: Fragment = verbatim("now() is not null");

function refTo(sql: Fragment, type: string): Ref {
  return { ...postgresColumn("", type), sql, bare: sql };
}

/** The type that its values are bound as. */
function typeOf({ kind, type, cast }: Ref): Fragment {
  return verbatim(cast ?? (kind === "float" ? "float8" : type === "varchar" ? "text" : type));
}

function exactly({ sql, isCollated, type }: Ref): Fragment {
  // A driver reads a float4 from its text, in which 0.1 is not 0.100000001.
  if (type === "float4") return fragment`${sql}::text::float8`;
  return isCollated ? fragment`${sql} collate "C"` : sql;
}

function among(column: Ref, values: readonly Plain[]): Comparison {
  const texts = values.map(String);
  // An enum keeps its index, but fails the query for a value that it does not have.
  if (texts.every((text) => column.labels?.includes(text))) {
    const matches = fragment`${column.bare} in (${
      joined(texts.map((text) => fragment`${text}`), ", ")
    })`;
    return { matches, fails: negation(matches) };
  }
  const [left, type] = [exactly(column), typeOf(column)];
  if (texts.length > 1) {
    const matches = fragment`${left} = any(${arrayLiteral(texts)}::${type}[])`;
    return { matches, fails: negation(matches) };
  }
  const value = fragment`${texts[0]!}::${type}`;
  return {
    matches: fragment`${left} = ${value}`,
    fails: fragment`${left} is distinct from ${value}`,
  };
}

/** The first value of the column's type that is not before `time`. */
function timeFor({ type }: Ref, time: number): Fragment {
  const date = new Date(type === "date" ? Math.ceil(time / DAY) * DAY : time);
  const year = date.getUTCFullYear();
  if (year >= 1 && year <= 9999) {
    return fragment`${date.toISOString().slice(0, type === "date" ? 10 : undefined)}::${
      verbatim(type)
    }`;
  }
  // Postgres reads no year before 1 in ISO 8601, and no sign before a long one.
  if (!(year > 9999)) return verbatim(time < 0 ? "'-infinity'" : "'infinity'");
  return fragment`${date.toISOString().replace(/^\+0*/, "")}::text::${verbatim(type)}`;
}

function boundFor(column: Ref, value: Plain): Fragment {
  if (column.kind === "time") return timeFor(column, Number(value));
  const text = `${value}`;
  const isWhole = /^-?\d{1,18}$/.test(text);
  const type = column.kind === "float" || text.endsWith("Infinity") ? "float8" : "numeric";
  return fragment`${text}::${verbatim(column.kind === "integer" && isWhole ? "int8" : type)}`;
}

function convert(id: Ref, to: Ref): Fragment {
  if (id.kind === to.kind) return id.sql;
  const text = id.kind === "text" ? exactly(id) : fragment`${id.sql}::text`;
  if (to.kind === "text") return text;
  if (to.kind === "uuid") return fragment`case when ${text} ~* ${UUID} then ${text}::uuid end`;
  return fragment`case when ${text} !~ ${WHOLE} then null when ${text}::numeric between ${
    verbatim(`${-(2n ** 63n)} and ${2n ** 63n - 1n}`)
  } then ${text}::int8 end`;
}

function stored({ schema, user, resource, action, roles = [], at }: StoredGrants): Values {
  const who = arrayLiteral(user ? spellingsOf(user) : []);
  const actions = arrayLiteral(action ? [action, ...roles] : roles);
  const postern = verbatim(quoteName(schema));
  // On a store of another format, the cast fails the query with these words.
  const format = verbatim(
    `case format when ${FORMAT} then 'true' else 'Postern needs store format ${FORMAT}: run migrate(), or upgrade' end`,
  );
  return {
    value: refTo(verbatim('"granted"'), "text"),
    from:
      fragment`${postern}.covered_objects(${who}::text[], ${resource}::text, ${actions}::text[], ${at}::timestamptz) "granted"`,
    where: fragment`(select ${format} from ${postern}.state)::bool`,
  };
}

export const POSTGRES: Dialect = {
  refusesMismatches: true,
  among,
  overlaps(list, values) {
    if (values.length === 0 || list.isCollated || list.kind === "float") return undefined;
    return fragment`${list.sql} && ${arrayLiteral(values.map(String))}::${
      verbatim(list.cast ?? list.type)
    }[]`;
  },
  listsAny: (text, separator, names) =>
    fragment`string_to_array(${exactly(text)}, ${separator}::text) && ${
      arrayLiteral(names)
    }::text[]`,
  is: ({ sql }, value) => ({
    matches: fragment`${sql} = ${verbatim(`${value}`)}`,
    fails: fragment`${sql} is not ${verbatim(`${value}`)}`,
  }),
  isNull({ bare, kind, isList }) {
    // A driver reads JSON's own null as null too.
    const value = kind === "json" && !isList ? fragment`nullif(${bare}::text, 'null')` : bare;
    return { matches: fragment`${value} is null`, fails: fragment`${value} is not null` };
  },
  orders(column, sign, value) {
    if (column.kind !== "text") {
      return fragment`${exactly(column)} ${verbatim(sign)} ${boundFor(column, value)}`;
    }
    // A row has the spaces that `char(n)` is padded with, and a cast to text would drop them.
    const text = column.length ? fragment`textin(bpcharout(${column.sql}))` : column.sql;
    return fragment`${text} collate "C" ${verbatim(sign)} ${`${value}`}::text`;
  },
  isComparable({ sql, kind, readAsText }, isOrder) {
    if (kind === "time") return fragment`isfinite(${sql})`;
    if (kind === "decimal" && readAsText) return isOrder ? fragment`${sql}::text !~ '[NI]'` : TRUE;
    return kind === "float" || kind === "decimal" ? fragment`${sql} <> 'NaN'` : TRUE;
  },
  numberIn: (text) =>
    refTo(
      fragment`case when ${exactly(text)} ~ ${NUMERAL} then ${text.sql}::numeric end`,
      "numeric",
    ),
  exactly,
  folded: (text) =>
    fragment`case when ${exactly(text)} ~* ${UUID} then lower(${text.sql}) else ${text.sql} end`,
  asId(column) {
    if (["text", "uuid", "integer"].includes(column.kind)) return column;
    const isNumber = column.kind === "float" || column.kind === "decimal";
    return isNumber ? refTo(fragment`${column.bare}::text`, "text") : undefined;
  },
  convert,
  declared: (id, { kind }) =>
    fragment`${id}::${
      verbatim(kind === "text" ? 'text collate "default"' : kind === "uuid" ? "uuid" : "int8")
    }`,
  items(list, alias) {
    const value = { ...list, isList: false, labels: undefined, sql: alias, bare: alias };
    return { value, from: fragment`unnest(${list.sql}) ${alias}`, where: TRUE };
  },
  isFlat: ({ bare }) => fragment`coalesce(array_ndims(${bare}), 1) = 1`,
  stored,
  // An array costs what it holds, and has no cliff. `in` lets the planner walk the table in order,
  // which wins for someone who reaches much of it and loses badly just below that.
  within: (column, reach, isRequired) => (query) =>
    reach === "few" || (reach === "unknown" && !isRequired)
      ? fragment`${column} = any(array(${query}))`
      : fragment`${column} in (${query})`,
  // Postgres plans an `exists` beneath an OR twice, which doubles with each level. An offset stops it.
  nested: (query, depth, isExists) => isExists && depth >= 2 ? fragment`${query} offset 0` : query,
  // Postgres prices a subquery beneath an OR for every row, and a climb as 100 lookups. It then hashes
  // a whole table, or compiles for seconds what runs in milliseconds. It divides the price of an
  // `exists` by the rows that it expects, and the first half here promises many and gives none.
  // Some of the price must be left, or it would rather walk a whole table in order and test each row.
  seldom(test, climbs) {
    const none = `select from generate_series(1, ${climbs ? 10_000 : 10}) where now() is null`;
    return fragment`exists (${verbatim(none)} union all select where ${unwrapped(test)})`;
  },
  unionAll: (queries) => joined(queries, " union all "),
  // Postgres expects 100 lookups for each row that a recursion starts from, and an array to hold ten.
  seeds: (query) => fragment`select unnest(array(${query}))`,
  recur(alias, steps) {
    const [only] = steps;
    if (steps.length === 1) {
      return select(only!.select, fragment`${alias} cross join ${only!.from}`, only!.where);
    }
    // A recursive query may name itself only once.
    const all = joined(
      steps.map((step) => select(step.select, step.from, step.where)),
      " union all ",
    );
    return fragment`select "next".* from ${alias} cross join lateral (${all}) "next"`;
  },
  // The planner drops this one. It would keep UNCACHED as a gate, and join worse beneath it.
  fresh: verbatim("(true or now() is null)"),
};
