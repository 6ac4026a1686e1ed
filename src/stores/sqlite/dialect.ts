/* SQLite's SQL, within D1's limits. */
import {
  bound,
  type Comparison,
  type Dialect,
  every,
  expressionDepth,
  FALSE,
  type Fragment,
  fragment,
  isNumber,
  isNumeral,
  joined,
  literal,
  negation,
  numberSql,
  type Plain,
  type Ref,
  select,
  some,
  timeOf,
  TRUE,
  type TypedTable,
  verbatim,
} from "../../sql/mod.ts";
import { foldId, invalid, isStorable, isUuid, show, spellingsOf } from "../../support/mod.ts";
import { toNumeric } from "../../policy/mod.ts";
import { sqliteColumn } from "./column_types.ts";
import { storedIds } from "./stored_grants.ts";

/** Longer lists go as one JSON parameter. */
const MAX_SEPARATE_VALUES = 3;
/** D1 takes 100, and the app's query needs some. */
const MAX_PARAMETERS = 64;
/** D1 takes 100,000 bytes, and the app's query needs some. */
const MAX_LENGTH = 90_000;
const MAX_DEPTH = 100;
/** From about this length on, a subquery may have many levels of its own. */
const MAY_NEST_DEEP = 8000;
/** D1 takes no more terms in one compound query. */
const MAX_TERMS = 5;

function refTo(sql: Fragment, type: "text" | "real"): Ref {
  return { ...sqliteColumn("", type), sql, bare: sql };
}

/** Drivers bind every number as a real, which holds all safe integers, and D1 binds no bigint. */
function valueSql(value: Plain): Fragment {
  if (typeof value === "string") return bound(value);
  return Number.isSafeInteger(Number(value)) && Number(value) == value
    ? bound(Number(value))
    : numberSql(value);
}

function exactly({ sql, isCollated }: Ref): Fragment {
  return isCollated ? fragment`${sql} collate binary` : sql;
}

function among(column: Ref, values: readonly Plain[]): Comparison {
  const left = exactly(column);
  if (values.length === 1) {
    const value = valueSql(values[0]!);
    return { matches: fragment`${left} = ${value}`, fails: fragment`${left} is not ${value}` };
  }
  // SQLite may read the digits of a fraction as a neighbouring number, so those are always bound.
  const fitsJson = (value: Plain) =>
    values.length > MAX_SEPARATE_VALUES &&
    (typeof value !== "number" || Number.isSafeInteger(value));
  const separate = values.filter((value) => !fitsJson(value)).map(valueSql);
  const json = values.filter(fitsJson)
    .map((value) => typeof value === "string" ? JSON.stringify(value) : value);
  const matches = some([
    separate.length > 0 ? fragment`${left} in (${joined(separate, ", ")})` : FALSE,
    json.length > 0 ? fragment`${left} in (select value from json_each(${`[${json}]`}))` : FALSE,
  ]);
  return { matches, fails: negation(matches) };
}

/** It also lowers what only looks like a UUID, which beneath a `not` can but hide a row. */
function folded({ sql }: Ref): Fragment {
  return fragment`iif(${sql} like '________-____-____-____-____________', lower(${sql}), ${sql})`;
}

function isNull({ bare, kind }: Ref): Comparison {
  const value = kind === "json" ? fragment`nullif(${bare}, 'null')` : bare;
  return { matches: fragment`${value} is null`, fails: fragment`${value} is not null` };
}

function containsInJson(list: Ref, value: Plain | boolean | null, anyCase: boolean): Comparison {
  const isArray = fragment`json_type(${list.sql}) = 'array'`;
  const has = (test: Fragment) =>
    fragment`exists (${select(verbatim("1"), fragment`json_each(${list.sql}) "item"`, test)})`;
  const typed = (...types: string[]) =>
    verbatim(`"item"."type" in (${types.map(literal).join(", ")})`);
  const item = refTo(verbatim('"item"."value"'), "text");
  let [matches, differs] = [typed(`${value}`), typed("null", `${!value}`)];
  if (value === null) differs = verbatim(`"item"."type" <> 'null'`);
  else if (typeof value !== "boolean") {
    const text = `${value}`;
    const folds = anyCase && isUuid(text);
    const texts = folds ? [foldId(text)] : spellingsOf(text).filter(isStorable);
    const values = [...texts, ...[toNumeric(value) ?? []].flat()];
    const isPlain = typed("text", "integer", "real");
    const same = values.length > 0
      ? among(folds ? { ...item, sql: folded(item) } : item, values).matches
      : FALSE;
    matches = every([isPlain, same]);
    differs = some([typed("null"), every([isPlain, negation(same)])]);
  }
  return {
    matches: every([isArray, has(matches)]),
    fails: some([isNull(list).matches, every([isArray, fragment`not ${has(negation(differs))}`])]),
  };
}

function unionAll(queries: readonly Fragment[], most = MAX_TERMS - 1): Fragment {
  if (queries.length <= most) return joined(queries, " union all ");
  const first = fragment`select * from (${joined(queries.slice(0, MAX_TERMS), " union all ")})`;
  return unionAll([first, ...queries.slice(MAX_TERMS)], most);
}

function checkSize(test: Fragment, { name, path }: TypedTable): void {
  const { strings, values } = withinLimit(test);
  // A query builder has yet to write out the names of its columns.
  const standIns = values.map((value) => typeof value === "object" ? `${path}."column name"` : "?");
  const text = String.raw({ raw: strings }, ...standIns);
  const excess = text.length > MAX_LENGTH
    ? `have over ${MAX_LENGTH} characters`
    : expressionDepth(text) > MAX_DEPTH && `nest over ${MAX_DEPTH} deep`;
  if (!excess) return;
  throw invalid(
    `Cannot make SQL to list ${show(name)}: it would ${excess}, which is too much for D1; give ` +
      "the resource and those above it fewer parents, or load the objects and use access.filter()",
  );
}

export const SQLITE: Dialect = {
  // Released programs compare such values, and their checks find them unknown.
  refusesMismatches: false,
  among,
  listsAny: ({ sql }, separator, names) =>
    fragment`exists (select 1 from json_each(${
      JSON.stringify(names.map((name) => separator + name + separator))
    }) "role" where instr(${separator} || ${sql} || ${separator}, "role"."value"))`,
  is: ({ sql }, value) => ({
    matches: fragment`${sql} = ${verbatim(`${+value}`)}`,
    fails: fragment`ifnull(${sql}, ${verbatim(`${+!value}) = ${+!value}`)}`,
  }),
  isNull,
  orders(column, given, value) {
    const { kind, sql, type } = column;
    const sign = verbatim(given);
    if (kind === "text") return fragment`${exactly(column)} ${sign} ${`${value}`}`;
    if (kind !== "time") return fragment`${sql} ${sign} ${valueSql(toNumeric(value)!)}`;
    return type === "iso"
      ? fragment`${timeOf(column)} ${sign} ${valueSql(value)}`
      : fragment`${sql} ${sign} ${valueSql(Number(value) / (type === "seconds" ? 1000 : 1))}`;
  },
  // A column of numbers can hold text, and one that has to be cast to text can hold numbers.
  isComparable({ sql, bare, kind, type, cast }, isOrder) {
    if (kind === "text") return isOrder && cast ? fragment`not ${isNumber(bare)}` : TRUE;
    return type === "iso"
      ? fragment`(${sql} is null or ${timeOf({ sql, type })} is not null)`
      : fragment`typeof(${sql}) not in ('text', 'blob')`;
  },
  numberIn: ({ sql }) =>
    refTo(fragment`iif(${isNumeral(sql)}, cast(${sql} as numeric), null)`, "real"),
  exactly,
  folded,
  asId(column) {
    if (column.kind === "text" || column.kind === "integer") return column;
    const isNumber = column.kind === "float" || column.kind === "decimal";
    return isNumber ? { ...column, kind: "integer" } : undefined;
  },
  convert({ sql, kind }, to) {
    if (kind === to.kind) return sql;
    if (to.kind === "text") return fragment`cast(${sql} as text)`;
    // Left to itself, SQLite would take "007" for 7.
    return fragment`iif(cast(${sql} as integer) || '' = ${sql}, cast(${sql} as integer), null)`;
  },
  declared: (id, like) => exactly({ ...like, sql: id }),
  items: (list, alias) => ({
    value: refTo(fragment`cast(${alias}."value" as text)`, "text"),
    from: fragment`json_each(${list.sql}) ${alias}`,
    where: fragment`${alias}."type" in ('text', 'integer') and typeof(${alias}."key") <> 'text'`,
  }),
  containsInJson,
  isFlat: () => TRUE,
  stored: (grants) => ({
    value: refTo(verbatim('"granted".k'), "text"),
    from: fragment`(${storedIds(grants)}) "granted"`,
    where: TRUE,
  }),
  // SQLite always gathers what `in` selects, and never turns `exists` into a join from its table.
  within: (column, reach) =>
    reach === "many" ? undefined : (query) => fragment`${column} in (${query})`,
  // D1 stops at expressions 100 deep. Each level counts all those inside it, but for a FROM clause.
  nested: (query, depth) =>
    depth < 2 && query.strings.join("").length < MAY_NEST_DEEP
      ? query
      : fragment`select * from (${query})`,
  // SQLite reads the whole table unless each side of an OR has a plain comparison of its own.
  innerOr: (test, { bare }) => fragment`${test} and ${bare} is ${bare}`,
  unionAll,
  recur: (alias, steps) =>
    joined(
      steps.map((step) =>
        select(step.select, fragment`${alias} cross join ${step.from}`, step.where)
      ),
      " union ",
    ),
  checkSize,
  fresh: TRUE,
};

/** Writes the shortest values into the text, where there are more than can be bound. */
export function withinLimit(whole: Fragment): Fragment {
  const { strings, values } = whole;
  // A query builder's columns are objects among the values, and no parameters.
  const excess = values.filter((value) => typeof value !== "object").length - MAX_PARAMETERS;
  if (excess <= 0) return whole;
  const inline = new Set(
    values.flatMap((value, at) =>
      typeof value === "string" || Number.isSafeInteger(value)
        ? { at, size: `${value}`.length }
        : []
    ).sort((a, b) => a.size - b.size).slice(0, excess).map(({ at }) => at),
  );
  const parts = values.map((value, at) => {
    const written = typeof value === "string" ? literal(value) : `(${value})`;
    return fragment`${inline.has(at) ? verbatim(written) : bound(value)}${
      verbatim(strings[at + 1]!)
    }`;
  });
  return joined([verbatim(strings[0]!), ...parts], "");
}
