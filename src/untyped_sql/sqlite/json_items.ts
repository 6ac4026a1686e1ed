import { type Fragment, fragment, verbatim } from "../../sql/mod.ts";

/**
 * A FROM clause of the items of a JSON value, as `ITEM`. The value is taken in a query of its own,
 * since the columns of `json_each`, such as `id` and `value`, would capture one of the app's.
 */
export function itemsOf(json: Fragment): Fragment {
  return fragment`(
    select j.type, iif(j.type in ('text', 'integer', 'real') and typeof(j.key) <> 'text', j.atom, null) v
    from (select ${json} as list) l cross join json_each(l.list) j
  ) "postern item"`;
}

/** The JSON type of the item. */
export const ITEM_TYPE: Fragment = /* @__PURE__ */ verbatim('"postern item".type');

/** The item if it is a string or a number, and otherwise null. */
export const ITEM: Fragment = /* @__PURE__ */ verbatim('"postern item".v');

/** As a range, so that an index can find the arrays among a column's other values. */
export function startsAsArray(value: Fragment): Fragment {
  return fragment`${value} >= '[' and ${value} < '\\'`;
}
