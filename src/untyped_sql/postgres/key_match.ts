/* Compares a column with ids that are text, without knowing the column's type. */
import {
  arrayLiteral,
  every,
  FALSE,
  type Fragment,
  fragment,
  joined,
  negation,
  quoteName,
  some,
  TRUE,
  verbatim,
} from "../../sql/mod.ts";
import type { Column, Matching, Source } from "../dialect.ts";
import { isStorable } from "../../support/mod.ts";
import {
  converted,
  demand,
  INTEGERS,
  isArray,
  isOf,
  isTextOrNumber,
  itemsOf,
  once,
  refusal,
  sampleOf,
} from "./column_types.ts";

export const INTEGER = "^(0|-?[1-9][0-9]*)$";
const UUID = "^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$";
const ID = verbatim('"postern id"');
/** The catalogue's columns are renamed, or they could capture the app's. */
const ENUM_LABELS = verbatim(
  'pg_enum "postern enum"("postern oid", "postern type", "postern order", "postern label")',
);

/** `ids` is a query of one text column, here and below. */
export function fromIds(ids: Fragment): Fragment {
  return fragment`from (${ids}) "postern ids"(${ID})`;
}

export function listedIds(ids: readonly string[]): Fragment {
  return fragment`select unnest(${arrayLiteral(ids.filter(isStorable))}::text::text[])`;
}

function looksLikeUuid(text: Fragment): Fragment {
  return fragment`octet_length(${text}) = 36 and ${text} collate "C" ~* '${verbatim(UUID)}'`;
}

/** As `foldId` does. */
export function folded(text: Fragment): Fragment {
  const plain = fragment`${text} collate "C"`;
  return fragment`case when ${plain} <> lower(${plain}) and ${looksLikeUuid(text)}
    then lower(${plain}) else ${plain} end`;
}

/** As `spellingsOf` does: an index on text finds a UUID only as it is spelt there. */
function spelled(ids: Fragment): Fragment {
  return fragment`select unnest(case when ${looksLikeUuid(ID)}
    then array[${ID}, lower(${ID}), upper(${ID})] else array[${ID}] end) ${fromIds(ids)}`;
}

/**
 * The ids, and each spelling in mixed case that a column has of them. It scans the table once, and
 * only if the column is text and one of the ids is a UUID.
 */
export function spelledAsIn({ from, column }: Source, ids: Fragment): Fragment {
  // Integers and uuid read this too, but write it otherwise. The planner folds the test, as it would
  // not one of `pg_typeof`, and so does not count the scan in the cost of their queries.
  const probe = verbatim(`'${"0".repeat(32)}'`);
  const isText = every([
    negation(isArray(column)),
    fragment`coalesce((array[${sampleOf(column)}])[1], ${probe})::text = ${probe}`,
  ]);
  const text = fragment`${column.sql}::text collate "C"`;
  const mixed = fragment`array(select distinct ${column.sql}::text collate "C" from ${from}
    where ${isText} and ${text} not in (lower(${text}), upper(${text}))
    and ${looksLikeUuid(fragment`${column.sql}::text`)})`;
  return fragment`select unnest(case when ${looksLikeUuid(ID)} then ${ID} || array(
    select "postern mixed" collate "default" from unnest(${mixed}) "postern mixed"
    where lower("postern mixed") = lower(${ID} collate "C")
  ) else array[${ID}] end) ${fromIds(ids)}`;
}

function integerWithin(bits: bigint): Fragment {
  const limit = 2n ** (bits - 1n);
  return verbatim(
    `case when "postern id" ~ '${INTEGER}' ` +
      `then "postern id"::numeric between -${limit} and ${limit - 1n} end`,
  );
}

/** By type: whether an id is one of its values. A cast would fail on any other. */
const FITS = {
  int4: integerWithin(32n),
  int8: integerWithin(64n),
  text: TRUE,
  uuid: verbatim(`"postern id" ~ '${UUID}'`),
  int2: integerWithin(16n),
  varchar: TRUE,
  bpchar: TRUE,
  numeric: verbatim(`"postern id" ~ '${INTEGER}'`),
};

const LINK = [
  "find a parent by",
  "it must be of an integer, text or uuid type, or an array of one",
] as const;
const VALUE = [
  "look for an id or a value in",
  "it must hold text or numbers; for an array use contains",
] as const;

/** A link may have only a type whose `=` is a check's, which spares its query a `recheck`. */
export function holdsIds(column: Column, isLink = false): Fragment {
  return isLink
    ? demand(column, isOf(column, Object.keys(FITS).join()), ...LINK)
    : demand(column, isTextOrNumber(column), ...VALUE);
}

function fitting(column: Column, ids: Fragment, isLink: boolean): Fragment {
  const type = fragment`pg_typeof(${sampleOf(column)})`;
  const others = isLink ? fragment`else ${refusal(column, ...LINK)}` : fragment`
    when 'float4'::regtype then ${ID} ~ '^-?[0-9]{1,38}$'
    when 'float8'::regtype then ${ID} ~ '^-?[0-9]+$' and length(${ID}) < 309
    else case when ${isTextOrNumber(column)} then (
      select coalesce(bool_or("postern label" = ${ID}), true) from ${ENUM_LABELS}
      where "postern type" = ${type}
    ) else ${refusal(column, ...VALUE)} end`;
  const usual = Object.entries(FITS).map(([name, fits]) =>
    fragment`when '${verbatim(name)}'::regtype then ${fits}`
  );
  return fragment`${fromIds(ids)} where case ${type} ${joined(usual, " ")} ${others} end`;
}

/** One id as a value of the column's type, or null if it is none. */
export function valueFor(column: Column, id: Fragment, isLink = false): Fragment {
  const from = fitting(column, fragment`select ${id} offset 0`, isLink);
  return fragment`(${converted(sampleOf(column), ID, from)})`;
}

/** The ids as an array of the column's type. Converting them together is much the faster. */
export function valuesFor(column: Column, ids: Fragment, isLink = false): Fragment {
  const all = fragment`array(select ${ID} ${fitting(column, spelled(ids), isLink)})`;
  const sample = fragment`array[${sampleOf(column)}]`;
  // `any` would take a bare subquery for its rows.
  return fragment`coalesce((${converted(sample, fragment`${all}::text`, verbatim(""))}))`;
}

/** Runs `exact` only where a type's `=` is wider than a check's: citext, say, or 7.00 and 7. */
export function recheck(column: Column, exact: Fragment): Fragment {
  return some([once(isOf(column, `${INTEGERS},uuid,text,varchar`)), exact]);
}

/** Exact, and hashed, but drives no index. */
export function hashed(column: Column, ids: Fragment): Fragment {
  // The array keeps the planner from a guess too large to hash, and `is true` from making a join.
  return fragment`(${folded(fragment`${column.sql}::text`)} in (
    select unnest(array(select ${folded(ID)} ${fromIds(ids)}))
  )) is true`;
}

/** For a column that is no array. `indexed` is the column, or something that folds to it. */
export function keyIn(
  column: Column,
  ids: Fragment,
  { position, isLink }: Matching,
  indexed = column.sql,
): Fragment {
  const exact = () => every([holdsIds(column, isLink), hashed(column, ids)]);
  if (position === "filter") return exact();
  // An array can drive an index scan, but is searched from the start for each row that is tested.
  const found = fragment`${indexed} = any(${valuesFor(column, ids, isLink)})`;
  // Tested first, the hash spares most rows that search.
  if (position === "alternative") return every([exact(), found]);
  return isLink ? found : every([found, recheck(column, hashed(column, ids))]);
}

/**
 * Finds rows as `= any` does, and parses for an array too, but drives an index only where every
 * row must pass it. An array passes if it is a link. Nothing may be added to the join's test: the
 * planner starts from the ids only if that is `=` alone.
 */
export function joinedIn(column: Column, ids: Fragment, isLink = false): Fragment {
  const one = verbatim('"postern one"');
  const same = fragment`${column.sql} = ${valueFor(column, one, isLink)}`;
  return fragment`exists (select from unnest(array(${spelled(ids)})) "postern ones"(${one})
    where ${some([isLink ? isArray(column) : FALSE, same])})`;
}

/** For a link to parents, which holds an id or an array of ids. */
export function linkIn(column: Column, ids: Fragment, matching: Matching): Fragment {
  const { position, schema } = matching;
  const many = isArray(column);
  const { from, item } = itemsOf(column);
  const filter: Matching = { position: "filter", isLink: true };
  const inArray = fragment`exists (select from ${from} where ${keyIn(item, ids, filter)})`;
  const either = (scalar: Fragment) =>
    fragment`case when ${many} then ${inArray} else ${scalar} end`;
  if (schema !== undefined) {
    const indexed = fragment`${verbatim(quoteName(schema))}.unless_array(${column.sql})`;
    return either(keyIn(column, ids, matching, indexed));
  }
  if (position !== "required") return either(keyIn(column, ids, filter));
  return every([joinedIn(column, ids, true), either(TRUE)]);
}
