import {
  every,
  type Fragment,
  fragment,
  isText,
  joined,
  numberSql,
  some,
  verbatim,
} from "../../sql/mod.ts";
import type { Column, Cycle, Ids, Matching, Source, Step } from "../dialect.ts";
import { isId, spellingsOf } from "../../support/mod.ts";
import { folded, isIntegerText, isUuidText } from "./column_types.ts";
import { ITEM, itemsOf, startsAsArray } from "./json_items.ts";

/*
 * Columns against sets of ids. A set is a query of one column, `id`, that has each id in every way
 * that a column may hold it: a whole number also as text, and a UUID in both cases.
 */

/** A value without its column's affinity or collation, under which "007" is 7 and "A" is "a". */
function exactly(value: Fragment): Fragment {
  return fragment`ifnull(${value}, null)`;
}

/** A table of the spellings of a value, which is empty if the value is no id. */
function spellings(value: Fragment): Fragment {
  const whole = fragment`cast(${value} as int), cast(${value} as int) || ''`;
  return fragment`json_each(case when ${exactly(value)} in (${whole}) then json_array(${whole})
    when ${isUuidText(value)} then json_array(${value}, lower(${value}), upper(${value}))
    when ${isText(value)} then json_array(${value}) end)`;
}

/** The set of the values in a query's column `k`. */
function spelled(query: Fragment): Fragment {
  return fragment`select s.value as id from (${query}) cross join ${spellings(verbatim("k"))} s`;
}

/**
 * A table of an id and, if it is a UUID in lower case, each spelling in mixed case that a column has
 * of it. SQLite scans the column's table once, when it meets the first UUID.
 */
function spellingsIn({ from, column: { sql } }: Source, id: Fragment): Fragment {
  const mixed = fragment`select json_group_array(distinct ${exactly(sql)}) from ${from}
    where ${exactly(sql)} not in (lower(${sql}), upper(${sql})) and ${isUuidText(sql)}`;
  return fragment`json_each(case when ${isUuidText(id)} then (
    select json_insert(json_group_array(m.value), '$[#]', ${id})
    from json_each((${mixed})) m where lower(m.value) = ${id}
  ) else json_array(${id}) end)`;
}

/** The set, with the spellings in mixed case that a column has of its ids. */
function spelledAsIn(source: Source, ids: Fragment): Fragment {
  return fragment`select s.value as id from (${ids}) i
    cross join ${spellingsIn(source, verbatim("i.id"))} s`;
}

/**
 * The first of the pair can drive an index, and the second is exact. SQLite splits a pair for an
 * index only under an AND, hence the test for null.
 */
function indexedIn(column: Fragment, ids: Fragment): Fragment {
  return fragment`((${column}, ${exactly(column)}) in (select id, id from (${ids}))
    and ${column} is not null)`;
}

/** A link of no given type may hold either an id or a JSON array of them. */
function linkTest({ sql, type }: Column, scalar: Fragment, ofItem: Fragment): Fragment {
  if (type !== undefined && type !== "json") return scalar;
  const json = type ? sql : fragment`iif(json_valid(${sql}), ${sql}, null)`;
  const array = fragment`exists (select 1 from ${itemsOf(json)} where ${ofItem})`;
  return type ? array : some([scalar, every([startsAsArray(sql), array])]);
}

/** A FROM clause of the ids in a link, as `ITEM`. */
function linked({ sql, type }: Column): Fragment {
  if (type !== undefined && type !== "json") return fragment`(select ${sql} as v) "postern item"`;
  const isArray = fragment`${startsAsArray(sql)} and json_valid(${sql})`;
  return itemsOf(type ? sql : fragment`iif(${isArray}, ${sql}, json_array(${sql}))`);
}

function linkIn(link: Column, ids: Fragment): Fragment {
  return linkTest(link, indexedIn(link.sql, ids), fragment`${folded(ITEM)} in (${ids})`);
}

/** D1 takes five terms in one compound query. */
function unionOf(queries: readonly Fragment[]): Fragment {
  if (queries.length <= 5) return joined(queries, " union all ");
  return unionOf([fragment`select * from (${unionOf(queries.slice(0, 5))})`, ...queries.slice(5)]);
}

function cycleSet({ alias, seeds, steps }: Cycle): Fragment {
  const starts = seeds.flatMap((ids, kind) =>
    ids.length > 0 ? fragment`select ${numberSql(kind)}, id from (${setOf(ids)})` : []
  );
  const found = fragment`${alias}.id`;
  const terms = steps.map(({ from, key, field, anyCase, child, parent }) => {
    const id = anyCase ? verbatim("above.value") : found;
    const above = anyCase
      ? fragment`${alias} cross join ${spellingsIn({ from, column: field }, found)} above`
      : alias;
    const scalar = fragment`(${field.sql} = ${id} and ${exactly(field.sql)} = ${id})`;
    return fragment`select ${numberSql(child)}, s.value
      from ${above} cross join ${from} cross join ${spellings(key.sql)} s
      where ${alias}.kind = ${numberSql(parent)}
      and ${linkTest(field, scalar, fragment`${folded(ITEM)} = ${id}`)}`;
  });
  return fragment`select id from (with recursive ${alias}(kind, id) as (
    select * from (${unionOf(starts)}) union ${joined(terms, " union ")}
  ) select id from ${alias} where kind = 0)`;
}

function listedSet(ids: readonly string[]): Fragment {
  const items = ids.filter(isId).flatMap((id) => [
    ...spellingsOf(id).map((spelling) => JSON.stringify(spelling)),
    ...isIntegerText(id) ? [id] : [],
  ]);
  return fragment`select value as id from json_each(${`[${items}]`})`;
}

function childKeys({ from, key, field, anyCase }: Step, parents: Fragment): Fragment {
  const above = anyCase ? spelledAsIn({ from, column: field }, parents) : parents;
  const keys = (ids: Fragment) =>
    fragment`select ${exactly(key.sql)} as k from ${from} where ${linkIn(field, ids)}`;
  if (field.type !== undefined) return keys(above);
  return fragment`select k from (with "postern above" as materialized (${above})
    ${keys(verbatim('select id from "postern above"'))})`;
}

function setOf(sets: readonly Ids[]): Fragment {
  const ready: Fragment[] = [];
  const unspelled: Fragment[] = [];
  for (const ids of sets) {
    if (ids.kind === "listed") ready.push(listedSet(ids.ids));
    else if (ids.kind === "cycle") ready.push(cycleSet(ids));
    else if (ids.kind === "children") unspelled.push(childKeys(ids, setOf(ids.of)));
    else unspelled.push(fragment`select k from (${ids.query})`);
  }
  return unionOf([...ready, ...unspelled.length > 0 ? [spelled(unionOf(unspelled))] : []]);
}

export function namesIds(column: Column, ids: readonly Ids[], matching: Matching): Fragment {
  const { sql, type } = column;
  const set = setOf(ids);
  // Records also ask by `ids` which rows refer to one, and that field may be an array.
  const mayBeArray = type === "json" || (matching.isLink && type === undefined);
  if (matching.position !== "filter") return mayBeArray ? linkIn(column, set) : indexedIn(sql, set);
  // With no index to serve, the set need not be written twice.
  if (!mayBeArray) return fragment`${folded(sql)} in (${set})`;
  return fragment`exists (select 1 from ${linked(column)} where ${folded(ITEM)} in (${set}))`;
}

export function refersTo(link: Column, key: Column, keys?: Source): Fragment {
  const ids = spelled(fragment`select +${ITEM} as k from ${linked(link)}`);
  return indexedIn(key.sql, keys ? spelledAsIn(keys, ids) : ids);
}
