import {
  type Column,
  every,
  FALSE,
  type Fragment,
  fragment,
  type Matching,
  type Position,
  quoteName,
  some,
  TRUE,
  verbatim,
} from "../../sql/mod.ts";
import { isStorable } from "../../support/mod.ts";
import { arrayLiteral } from "./client.ts";
import {
  converted,
  demand,
  INTEGERS,
  isArray,
  isOf,
  isTextOrNumber,
  itemsOf,
  sampleOf,
} from "./column_types.ts";

/* Compares a column with ids that are text, without knowing the column's type. */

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

function integerWithin(bits: bigint): Fragment {
  const limit = 2n ** (bits - 1n);
  return verbatim(
    `case when "postern id" ~ '${INTEGER}' ` +
      `then "postern id"::numeric between -${limit} and ${limit - 1n} end`,
  );
}

export function holdsIds(column: Column): Fragment {
  const advice = "it must hold text or numbers; for an array use contains";
  return demand(column, isTextOrNumber(column), "look for an id or a value in", advice);
}

/** The ids that are values of the column's type. A cast would fail on any other. */
function fitting(column: Column, ids: Fragment): Fragment {
  const type = fragment`pg_typeof(${sampleOf(column)})`;
  return fragment`${fromIds(ids)} where ${holdsIds(column)} and case ${type}
    when 'int4'::regtype then ${integerWithin(32n)}
    when 'int8'::regtype then ${integerWithin(64n)}
    when 'text'::regtype then true
    when 'uuid'::regtype then ${ID} ~ '${verbatim(UUID)}'
    when 'int2'::regtype then ${integerWithin(16n)}
    when 'numeric'::regtype then ${ID} ~ '${verbatim(INTEGER)}'
    when 'varchar'::regtype then true
    when 'float4'::regtype then ${ID} ~ '^-?[0-9]{1,38}$'
    when 'float8'::regtype then ${ID} ~ '^-?[0-9]+$' and length(${ID}) < 309
    else (select coalesce(bool_or("postern label" = ${ID}), true) from ${ENUM_LABELS}
      where "postern type" = ${type}) end`;
}

/** One id as a value of the column's type, or null if it is none. */
export function valueFor(column: Column, id: Fragment): Fragment {
  return fragment`(${converted(sampleOf(column), ID, fitting(column, fragment`select ${id}`))})`;
}

/** The ids as an array of the column's type. Converting them together is much the faster. */
export function valuesFor(column: Column, ids: Fragment): Fragment {
  const all = fragment`array(select ${ID} ${fitting(column, spelled(ids))})::text`;
  // `any` would take a bare subquery for its rows.
  return fragment`coalesce((${
    converted(fragment`array[${sampleOf(column)}]`, all, verbatim(""))
  }))`;
}

/** Runs `exact` only where a type's `=` is wider than a check's: citext, say, or 7.00 and 7. */
export function recheck(column: Column, exact: Fragment): Fragment {
  return some([fragment`(select ${isOf(column, `${INTEGERS},uuid,text,varchar`)})`, exact]);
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
  position: Position,
  indexed = column.sql,
): Fragment {
  if (position === "filter") return every([holdsIds(column), hashed(column, ids)]);
  // An array can drive an index scan, but is searched from the start for each row that is tested.
  const found = fragment`${indexed} = any(${valuesFor(column, ids)})`;
  return position === "required"
    ? every([found, recheck(column, hashed(column, ids))])
    // Tested first, the hash spares most rows that search.
    : every([holdsIds(column), hashed(column, ids), found]);
}

/**
 * Finds rows as `= any` does, and parses for an array too, but drives an index only where every
 * row must pass it. Rows pass if `unless` is true. It needs a `recheck`, which cannot go inside:
 * the planner starts from the ids only if the join is on `=` alone.
 */
export function joinedIn(column: Column, ids: Fragment, unless = FALSE): Fragment {
  const one = verbatim('"postern one"');
  return fragment`exists (select from unnest(array(${spelled(ids)})) "postern ones"(${one})
    where ${some([unless, fragment`${column.sql} = ${valueFor(column, one)}`])})`;
}

/** For a link to parents, which holds an id or an array of ids. */
export function linkIn(column: Column, ids: Fragment, { position, schema }: Matching): Fragment {
  const many = isArray(column);
  if (many === FALSE) return keyIn(column, ids, position);
  const { from, item } = itemsOf(column);
  const inArray = fragment`exists (select from ${from} where ${keyIn(item, ids, "filter")})`;
  if (many === TRUE) return inArray;
  const either = (scalar: Fragment) =>
    fragment`case when ${many} then ${inArray} else ${scalar} end`;
  if (schema !== undefined) {
    const indexed = fragment`${verbatim(quoteName(schema))}.unless_array(${column.sql})`;
    return either(keyIn(column, ids, position, indexed));
  }
  if (position !== "required") return either(keyIn(column, ids, "filter"));
  return every([joinedIn(column, ids, many), either(recheck(column, hashed(column, ids)))]);
}
