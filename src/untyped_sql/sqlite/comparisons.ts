import {
  bound,
  DATE_TYPES,
  every,
  FALSE,
  type Fragment,
  fragment,
  isNumber,
  isNumeral,
  isText,
  joined,
  numberSql,
  some,
  timeOf,
  TRUE,
  verbatim,
} from "../../sql/mod.ts";
import type { Column, Comparison, Position, Scalar } from "../dialect.ts";
import { foldId, invalid, isStorable, isUuid, show, spellingsOf } from "../../support/mod.ts";
import { folded, isIntegerText, isPlain } from "./column_types.ts";
import { ITEM, ITEM_TYPE, itemsOf } from "./json_items.ts";

/*
 * Fields against values. SQLite converts by a column's affinity and compares by its collation, so
 * "007" can equal 7 and "a" can equal "A". Each test therefore has a loose part, which an index can
 * serve, and an exact part, which goes by what each value really is.
 */

type Numeric = number | bigint;

const SIGNS = { lt: "<", lte: "<=", gt: ">", gte: ">=" };
const NUMERAL = /^-?(0|[1-9]\d*)(\.\d+)?$/;

/** Longer lists go as one JSON parameter. */
const MAX_SEPARATE_VALUES = 3;

function among(left: Fragment, given: readonly (string | Numeric)[]): Fragment {
  const values = [...new Set(given)];
  // SQLite may read the digits of a fraction as a neighbouring number, so those are always bound.
  const isExact = (value: string | Numeric) =>
    typeof value !== "number" || Number.isSafeInteger(value);
  const inJson = values.length > MAX_SEPARATE_VALUES ? values.filter(isExact) : [];
  const separate = values.filter((value) => inJson.length === 0 || !isExact(value))
    .map((value) => typeof value === "string" ? bound(value) : numberSql(value));
  const json = inJson.map((value) => typeof value === "string" ? JSON.stringify(value) : value);
  return some([
    separate.length > 0 ? fragment`${left} in (${joined(separate, ", ")})` : FALSE,
    json.length > 0 ? fragment`${left} in (select value from json_each(${`[${json}]`}))` : FALSE,
  ]);
}

/** The number that a check takes a string to spell. */
function spelledBy(text: string): Numeric[] {
  if (isIntegerText(text)) return [BigInt(text)];
  const spells = (NUMERAL.test(text) && text.includes(".")) || `${Number(text)}` === text;
  return spells && text !== "NaN" ? [Number(text)] : [];
}

/** `loose` finds a superset, but for a UUID in mixed case and a number as text with spare zeros. */
function plainEquality(
  { sql, type }: Column,
  values: readonly (string | Numeric)[],
): { loose: Fragment; exact: Fragment } {
  const given = values.filter((value) => typeof value !== "string");
  const texts = values.map(String).filter(isStorable);
  const numbers = values.flatMap((value) => typeof value === "string" ? spelledBy(value) : value);
  const asText = some([
    among(texts.some(isUuid) ? folded(sql) : fragment`(${sql} || '')`, texts.map(foldId)),
    every([
      fragment`instr(${sql}, '.') > 0`,
      isNumeral(sql),
      among(fragment`cast(${sql} as real)`, given),
    ]),
  ]);
  const exact = fragment`case typeof(${sql}) when 'text' then ${asText} when 'blob' then 0
    else ${among(fragment`+${sql}`, numbers)} end`;
  if (type === "text" && given.length > 0) return { loose: TRUE, exact };
  // A numeric column keeps what it cannot convert as text.
  const isNumeric = type === "integer" || type === "real";
  const strings = isNumeric ? texts.filter((text) => spelledBy(text).length === 0) : texts;
  const candidates = [...strings.flatMap(spellingsOf), ...type === "text" ? [] : numbers];
  return { loose: among(sql, candidates), exact };
}

function isPlainValue(value: Scalar): value is string | Numeric {
  return typeof value !== "boolean" && !(value instanceof Date);
}

/** What a boolean or a date is compared with, as a number; undefined if the column holds none. */
function measure(column: Column, value: boolean | Date): Fragment | undefined {
  const { sql, type, name } = column;
  if (typeof value === "boolean") {
    if (type !== undefined && type !== "boolean") return undefined;
    return fragment`case when ${sql} = 1 then 1 when ${sql} = 0 then 0 end`;
  }
  if (type !== undefined) return DATE_TYPES.includes(type) ? timeOf(column) : undefined;
  throw invalid(
    `Cannot compare column ${show(name)} with a date: SQLite has no dates, so say in "types" ` +
      'whether the field is kept as "milliseconds", "seconds" or "iso"',
  );
}

function measured(column: Column, sign: string, value: boolean | Date): Comparison {
  const { sql, type } = column;
  const left = measure(column, value);
  if (!left) return { matches: FALSE, known: isNull(column) };
  const test = (left: Fragment, scale = 1) =>
    fragment`${left} ${verbatim(sign)} ${numberSql(Number(value) / scale)}`;
  const loose = type === "iso" ? TRUE : test(sql, type === "seconds" ? 1000 : 1);
  return {
    matches: every([loose, test(left)]),
    known: some([isNull(column), fragment`${left} is not null`]),
  };
}

function refuseJson({ type, name }: Column): void {
  if (type !== "json") return;
  throw invalid(`Cannot compare JSON column ${show(name)} as a whole: use "contains", or null`);
}

export function isNull({ sql, type }: Column): Fragment {
  return some([fragment`${sql} is null`, type === "json" ? fragment`${sql} = 'null'` : FALSE]);
}

export function equality(column: Column, values: readonly Scalar[], at: Position): Comparison {
  refuseJson(column);
  const parts = values.flatMap((value) => isPlainValue(value) ? [] : measured(column, "=", value));
  const plain = values.filter(isPlainValue);
  if (plain.length > 0 && !isPlain(column)) parts.push({ matches: FALSE, known: isNull(column) });
  else if (plain.length > 0) {
    const { loose, exact } = plainEquality(column, plain);
    const matches = every([at === "filter" ? TRUE : loose, exact]);
    parts.push({ matches, known: fragment`typeof(${column.sql}) <> 'blob'` });
  }
  return {
    matches: some(parts.map(({ matches }) => matches)),
    known: every(parts.map(({ known = TRUE }) => known)),
  };
}

export function ordering(column: Column, op: keyof typeof SIGNS, value: Scalar): Comparison {
  refuseJson(column);
  if (!isPlainValue(value)) return measured(column, SIGNS[op], value);
  if (!isPlain(column)) return { matches: FALSE, known: isNull(column) };
  const [{ sql }, sign] = [column, verbatim(SIGNS[op])];
  const cases: [applies: Fragment, test: Fragment][] = [];
  if (typeof value === "string") {
    if (!isStorable(value)) throw invalid(`Cannot order by ${show(value)}: SQLite cannot hold it`);
    // The plus keeps a numeric column from converting the value, and costs its index.
    const left = Number.isNaN(Number(value)) ? sql : fragment`+${sql}`;
    cases.push([isText(sql), fragment`${left} collate binary ${sign} ${value}`]);
    if (NUMERAL.test(value)) {
      const number = numberSql(value.includes(".") ? Number(value) : BigInt(value));
      cases.push([isNumber(sql), fragment`${sql} ${sign} ${number}`]);
    }
  } else {
    const test = (left: Fragment) => fragment`${left} ${sign} ${numberSql(value)}`;
    cases.push([isNumber(sql), test(sql)]);
    // All text sorts after all numbers, so that an index can find what little there is.
    cases.push([
      isNumeral(sql),
      fragment`${sql} >= '' and ${test(fragment`cast(${sql} as numeric)`)}`,
    ]);
  }
  return {
    matches: some(cases.map(every)),
    known: some([isNull(column), ...cases.map(([applies]) => applies)]),
  };
}

export function containment(column: Column, value: Scalar | null): Comparison {
  const { sql, type, name } = column;
  if (type !== undefined && type !== "json") return { matches: FALSE, known: isNull(column) };
  if (value instanceof Date) {
    throw invalid(`Cannot look for a date in column ${show(name)}: JSON has no dates`);
  }
  const isArray = fragment`case when json_valid(${sql}) then json_type(${sql}) end = 'array'`;
  const has = (test: Fragment) =>
    fragment`exists (select 1 from ${itemsOf(fragment`case when ${isArray} then ${sql} end`)}
      where ${test})`;
  const typed = (types: string) => fragment`${ITEM_TYPE} in (${verbatim(types)})`;
  const [test, unknown] = value === null
    ? [typed("'null'"), undefined]
    : typeof value === "boolean"
    ? [typed(`'${value}'`), typed("'text', 'integer', 'real', 'array', 'object'")]
    : [
      plainEquality({ sql: ITEM, name }, [value]).exact,
      typed("'true', 'false', 'array', 'object'"),
    ];
  return {
    matches: has(test),
    known: some([isNull(column), every([isArray, unknown ? fragment`not ${has(unknown)}` : TRUE])]),
  };
}
