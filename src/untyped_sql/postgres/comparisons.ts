/* Compares a column with values as `policy/values.ts` compares the field that a driver makes of it. */
import {
  arrayLiteral,
  every,
  FALSE,
  type Fragment,
  fragment,
  negation,
  some,
  TRUE,
  verbatim,
} from "../../sql/mod.ts";
import type { Column, Comparison, Dialect, Position, Scalar } from "../dialect.ts";
import { foldId, invalid, isStorable, isUuid, show, spellingsOf } from "../../support/mod.ts";
import {
  converted,
  demand,
  FLOATS,
  isArray,
  isOf,
  isTextOrNumber,
  itemsOf,
  JSONS,
  NUMBERS,
  once,
  sampleOf,
  TIMES,
} from "./column_types.ts";
import {
  hashed,
  holdsIds,
  INTEGER,
  joinedIn,
  listedIds,
  recheck,
  valueFor,
  valuesFor,
} from "./key_match.ts";

/** What is known of the driver that reads the rows. Drivers differ on these, and on nothing else. */
export interface Reading {
  /** It reads `date` and `timestamp` as UTC, whatever the process's zone. */
  readonly utc: boolean;
  /** It reads arrays of enums and of extensions' types as arrays, rather than as their text. */
  readonly allArrays: boolean;
  /** It reads a null in an array as something else. */
  readonly losesNulls?: boolean;
}

type Order = Parameters<Dialect["orders"]>[1];
type Numeric = number | bigint;

const SIGNS = { lt: "<", lte: "<=", gt: ">", gte: ">=" };
const DAY = 86_400_000;
const DECIMAL = "^-?(0|[1-9][0-9]{0,254})[.][0-9]{1,255}$";
const WHOLE = new RegExp(INTEGER);
const NUMERAL = new RegExp(`${INTEGER}|${DECIMAL}`);
const KIND = "compare it with a value of its own kind, or use access.filter()";

const isNumeric = (value: Scalar): value is Numeric =>
  typeof value === "number" || typeof value === "bigint";
const textOf = (column: Column): Fragment => fragment`${column.sql}::text`;
const anyText = (values: readonly Scalar[]): Fragment =>
  fragment`any(${arrayLiteral(values.map(String))}::text::text[])`;

/** `text` in the column's type. */
function boundFor(column: Column, text: Fragment, suits: Fragment): Fragment {
  return converted(sampleOf(column), text, fragment`where ${suits}`);
}

function ofBooleans(column: Column, sign: string, value: boolean): Fragment {
  // A constant, since only that lets the planner use a partial index. Most types can read this one.
  return every([
    demand(column, isOf(column, "bool"), "compare a boolean with", KIND),
    fragment`${column.sql} ${verbatim(`${sign} '${Number(value)}'`)}`,
  ]);
}

/** Postgres reads no year before 1 in ISO 8601, and no sign before a long one. */
function timeText(time: number): string {
  const date = new Date(time);
  if (Number.isNaN(date.getTime())) return "infinity";
  return date.getUTCFullYear() < 1 ? "-infinity" : date.toISOString().replace(/^\+0*/, "");
}

function ofDates(column: Column, ops: readonly Order[], date: Date, utc: boolean): Comparison {
  const isUtc = utc ||
    [-DAY, 0, DAY].every((shift) => new Date(+date + shift).getTimezoneOffset() === 0);
  const suits = demand(
    column,
    isOf(column, isUtc ? TIMES : "timestamptz"),
    "compare a date with",
    isUtc ? KIND : "it must be a timestamptz, or a date or timestamp in a process with TZ=UTC",
  );
  const bounds = ops.map((op) => {
    // The column has microseconds, which a row loses when it becomes a Date.
    const time = +date + (op === "lte" || op === "gt" ? 1 : 0);
    const text = fragment`case when ${isOf(column, "date")}
      then ${timeText(Math.ceil(time / DAY) * DAY)}::text else ${timeText(time)}::text end`;
    const bound = boundFor(column, text, suits);
    return fragment`${column.sql} ${verbatim(op.startsWith("l") ? "<" : ">=")} (${bound})`;
  });
  // No driver makes a valid Date of these.
  const finite = fragment`(${textOf(column)} like '%infinity') is not true`;
  return { matches: every([...bounds, finite]), known: every([suits, finite]) };
}

/** Whether a check takes the field for no number. `numerics` is for a comparison that orders. */
function isNoNumber(column: Column, numerics: boolean): Fragment {
  return some([
    every([once(isOf(column, FLOATS)), fragment`${textOf(column)} = 'NaN'`]),
    numerics ? every([once(isOf(column, "numeric")), fragment`${textOf(column)} ~ '[NI]'`]) : FALSE,
  ]);
}

/** A driver returns these as numbers. It returns int8 and numeric as strings, like text. */
const AS_NUMBERS = `int2,int4,${FLOATS}`;

function equalsNumeral(column: Column, values: readonly (string | Numeric)[]): Fragment {
  const text = textOf(column);
  const among = (numbers: readonly (string | Numeric)[]) =>
    fragment`${text}::float8 = any(${
      arrayLiteral(numbers.map((n) => `${Number(n)}`))
    }::text::float8[])`;
  return fragment`case when ${once(isOf(column, AS_NUMBERS))} then ${among(values)}
    when ${text} collate "C" ~ '${verbatim(DECIMAL)}' then ${
    some([fragment`${text} = ${anyText(values)}`, among(values.filter(isNumeric))])
  } else ${text} in (${listedIds(values.map(String))}) end`;
}

/** The column has one of these whole numbers or UUIDs, by its index. It may find too much. */
function indexed(column: Column, ids: readonly string[], position: Position): Fragment {
  const [id] = ids;
  if (ids.length > 3) {
    const among = fragment`${column.sql} = any(${valuesFor(column, listedIds(ids))})`;
    return position === "required" ? joinedIn(column, listedIds(ids)) : among;
  }
  const is = (id: string) => fragment`${column.sql} = ${valueFor(column, fragment`${id}::text`)}`;
  if (ids.length > 1 || position !== "required" || !isUuid(id!)) {
    return some(ids.flatMap(spellingsOf).map(is));
  }
  // Only a lone `=` lets an index on (tenant, id) give rows in order. This test of whether the type
  // keeps letter case is folded by the planner, so a uuid column is left with one.
  const probe = verbatim("'AAAAAAAA-AAAA-AAAA-AAAA-AAAAAAAAAAAA'");
  const keepsCase = fragment`coalesce((array[${sampleOf(column)}])[1], ${probe})::text = ${probe}`;
  const spelt = fragment`${textOf(column)} = ${anyText(spellingsOf(id!))}`;
  return some([is(foldId(id!)), every([keepsCase, spelt])]);
}

/** Each kind of value has its own test. The text of a column keeps the index of a text column. */
function equalsPlain(
  column: Column,
  values: readonly (string | Numeric)[],
  at: Position,
): Fragment {
  const numerals = values.filter((value) => isNumeric(value) || NUMERAL.test(value));
  const strings = values.filter((value) => typeof value === "string");
  const uuids = strings.filter(isUuid);
  const words = strings.filter((text) => !NUMERAL.test(text) && !isUuid(text) && isStorable(text));
  const several = [numerals, uuids, words].filter(({ length }) => length > 0).length > 1;
  const position = several && at === "required" ? "alternative" : at;
  const byId = (ids: readonly string[], exact: Fragment) =>
    position === "filter" ? exact : position === "alternative" && ids.length > 3
      // Tested first, the hash spares most rows the search of an array.
      ? every([exact, indexed(column, ids, position)])
      : every([indexed(column, ids, position), recheck(column, exact)]);
  const tests: Fragment[] = [];
  if (words.length > 0) {
    const word = words.length > 1 ? anyText(words) : fragment`${words[0]!}::text`;
    const isText = words.includes("NaN") ? negation(isNoNumber(column, false)) : TRUE;
    tests.push(every([fragment`${textOf(column)} = ${word}`, isText]));
  }
  if (uuids.length > 0) tests.push(byId(uuids, hashed(column, listedIds(uuids))));
  if (numerals.length > 0) {
    const ids = numerals.map(String);
    const exact = equalsNumeral(column, numerals);
    tests.push(ids.every((id) => WHOLE.test(id)) ? byId(ids, exact) : exact);
  }
  return every([holdsIds(column), some(tests)]);
}

export function equality(
  column: Column,
  values: readonly Scalar[],
  position: Position,
  { utc }: Reading,
): Comparison {
  const parts = values.flatMap((value): Comparison[] => {
    if (typeof value === "boolean") return [{ matches: ofBooleans(column, "=", value) }];
    return value instanceof Date ? [ofDates(column, ["gte", "lte"], value, utc)] : [];
  });
  const plain = values.filter((value) => typeof value === "string" || isNumeric(value));
  if (plain.length > 0) {
    const matches = equalsPlain(column, plain, position);
    parts.push({ matches, known: every([holdsIds(column), negation(isNoNumber(column, false))]) });
  }
  return {
    matches: some(parts.map(({ matches }) => matches)),
    known: every(parts.map(({ known = TRUE }) => known)),
  };
}

/** A bound that lets an index find the rows, and perhaps a few more. */
function roughly(column: Column, below: boolean, text: string, suits: Fragment): Fragment {
  const within = (bits: bigint) =>
    fragment`least(greatest(${verbatim(below ? "floor" : "ceil")}(${text}::text::numeric), ${
      verbatim(`-${2n ** (bits - 1n)}), ${2n ** (bits - 1n) - 1n}`)
    })::text`;
  const value = fragment`case pg_typeof(${sampleOf(column)}) when 'int2'::regtype then ${
    within(16n)
  }
    when 'int4'::regtype then ${within(32n)} when 'int8'::regtype then ${within(64n)}
    else ${text}::text end`;
  const bound = boundFor(column, value, suits);
  return fragment`${column.sql} ${verbatim(below ? "<=" : ">=")} (${bound})`;
}

function ofNumbers(column: Column, op: Order, value: Numeric): Comparison {
  const suits = demand(column, isOf(column, NUMBERS), "order a number against", KIND);
  const text = `${Number.isInteger(value) ? BigInt(value) : value}`;
  const [own, sign] = [textOf(column), verbatim(SIGNS[op])];
  // As in a check, whole numbers are exact and others are rounded to a float.
  const exact = fragment`case when not ${suits} or ${isNoNumber(column, true)} then false
    when ${own} collate "C" like '%.%' then ${own}::float8 ${sign} ${`${
    Number(value)
  }`}::text::float8
    else ${own}::numeric ${sign} ${text}::text::numeric end`;
  const size = Math.abs(Number(value));
  const fitsAll = size === 0 || (size > 1e-30 && size < 1e30);
  return {
    matches: every([fitsAll ? roughly(column, op.startsWith("l"), text, suits) : TRUE, exact]),
    known: every([suits, negation(isNoNumber(column, true))]),
  };
}

export function ordering(column: Column, op: Order, value: Scalar, { utc }: Reading): Comparison {
  if (typeof value === "boolean") return { matches: ofBooleans(column, SIGNS[op], value) };
  if (value instanceof Date) return ofDates(column, [op], value, utc);
  if (isNumeric(value)) return ofNumbers(column, op, value);
  if (!isStorable(value)) {
    throw invalid(`Cannot order column ${column.name} by ${show(value)}: Postgres cannot hold it`);
  }
  const suits = demand(column, isTextOrNumber(column, NUMBERS), "order text against", KIND);
  const test = fragment`${textOf(column)} collate "C" ${verbatim(SIGNS[op])} ${value}::text`;
  return { matches: every([suits, test]) };
}

export function nullness(column: Column, position?: Position): Fragment {
  const isNull = fragment`${column.sql} is null`;
  // A driver reads JSON's own null as null too, but to look for that would cost others their index.
  const isJson = isOf(column, JSONS);
  if (position === "filter") {
    return some([isNull, every([once(isJson), fragment`${textOf(column)} = 'null'`])]);
  }
  const advice = "JSON has a null of its own; keep the fact in another column";
  return every([demand(column, fragment`not ${isJson}`, "look for null in", advice), isNull]);
}

export function containment(column: Column, value: Scalar | null, reading: Reading): Comparison {
  if (value === null && reading.losesNulls) {
    throw invalid(`Cannot look for null in column ${column.name}: this driver misreads it there`);
  }
  // Types that are not built in have the higher OIDs.
  const builtIn = fragment`pg_typeof(${sampleOf(column)})::oid < 16384`;
  const suits = demand(
    column,
    every([isArray(column), reading.allArrays ? TRUE : builtIn]),
    "use contains on",
    reading.allArrays
      ? "it must be an array"
      : "it must be an array, and of a built-in type such as text[], since pg reads others as text",
  );
  const { from, item } = itemsOf(column);
  const { matches, known = TRUE } = value === null
    ? { matches: nullness(item, "filter") }
    : equality(item, [value], "filter", reading);
  const any = (test: Fragment) => fragment`exists (select from ${from} where ${test})`;
  // The elements of an array of arrays are arrays, which equal nothing.
  const flat = fragment`(array_ndims(array[${column.sql}]) > 2) is not true`;
  return {
    matches: fragment`case when ${suits} and ${flat} then ${any(matches)} end`,
    known: value === null ? TRUE : every([flat, negation(any(negation(known)))]),
  };
}
