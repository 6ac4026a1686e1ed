/* Compares a key column with ids that are text, without knowing the column's type. */
import { type Fragment, fragment, type Position, verbatim } from "../../sql/mod.ts";

export const INTEGER = "^(0|-?[1-9][0-9]*)$";
export const UUID = "^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$";

function integerWithin(bits: bigint): Fragment {
  const limit = 2n ** (bits - 1n);
  return verbatim(
    `case when "postern id" ~ '${INTEGER}' ` +
      `then "postern id"::numeric between -${limit} and ${limit - 1n} end`,
  );
}

/**
 * The ids that fit the column, converted to its type. Casting the column to text instead would
 * lose its index, and a plain cast of the ids would fail on one that does not fit.
 *
 * `case when false then column end` has the column's type, and the planner folds it to a constant,
 * so the subquery runs once. `json_populate_record` converts to the type of that sample. The first
 * branch of the union returns nothing; it tells the parser what the row's field is.
 */
function converted(column: Fragment, ids: Fragment): Fragment {
  const sample = fragment`case when false then ${column} end`;
  return fragment`select ("postern row").f1 from (
    select row(${sample}) where false
    union all
    select json_populate_record(row(${sample}), json_build_object('f1', "postern id"))
    from (${ids}) "postern ids"("postern id")
    where case pg_typeof(${sample})
      when 'int2'::regtype then ${integerWithin(16n)}
      when 'int4'::regtype then ${integerWithin(32n)}
      when 'int8'::regtype then ${integerWithin(64n)}
      when 'numeric'::regtype then "postern id" ~ '${verbatim(INTEGER)}'
      when 'uuid'::regtype then "postern id" ~ '${verbatim(UUID)}'
      else true end
  ) "postern rows"("postern row")`;
}

/** `ids` is a query of one text column. */
export function keyIn(column: Fragment, ids: Fragment, position: Position): Fragment {
  const keys = converted(column, ids);
  // An array can drive an index scan, but is searched from the start for each row that is tested.
  const indexed = fragment`${column} = any(array(${keys}))`;
  if (position === "required") return indexed;
  // A subquery is hashed, but drives nothing. Tested first, it spares most rows that search.
  const hashed = fragment`${column} in (${keys})`;
  return position === "filter" ? hashed : fragment`(${hashed} and ${indexed})`;
}
