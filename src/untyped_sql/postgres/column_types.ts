/*
 * Asks about a column's type from inside a query. Postgres names no column when it lacks an
 * operator or cannot read a parameter, so the SQL here parses for a column of any type, and a type
 * that cannot be compared as a check would is refused in words of our own.
 */
import { type Fragment, fragment, negation, some, verbatim } from "../../sql/mod.ts";
import type { Column } from "../dialect.ts";

export const INTEGERS = "int2,int4,int8";
export const FLOATS = "float4,float8";
export const NUMBERS = `${INTEGERS},${FLOATS},numeric`;
export const TIMES = "date,timestamp,timestamptz";
export const JSONS = "json,jsonb";
/** Drivers return these, and arrays, as neither strings nor numbers. */
export const OBJECTS = `bool,${TIMES},${JSONS},bytea,interval`;

/** A null of the column's type. The planner folds it, so a subquery that uses it runs once. */
export function sampleOf({ sql }: Column): Fragment {
  return fragment`case when false then ${sql} end`;
}

export function isOf(column: Column, types: string): Fragment {
  return fragment`pg_typeof(${sampleOf(column)}) = any(${verbatim(`'{${types}}'`)}::regtype[])`;
}

/** A test of a column's type, run once and not for each row. */
export function once(test: Fragment): Fragment {
  return fragment`(select ${test})`;
}

/** An array of one null array is empty. The planner folds this too, and drops the other branch. */
export function isArray(column: Column): Fragment {
  return fragment`cardinality(array[${sampleOf(column)}]) = 0`;
}

/** Whether drivers return it as a string or a number; `except` are more types to leave out. */
export function isTextOrNumber(column: Column, except?: string): Fragment {
  const others = isOf(column, except ? `${OBJECTS},${except}` : OBJECTS);
  return negation(some([isArray(column), others]));
}

/** A test that fails the query: "Postern cannot `what` column …". */
export function refusal(column: Column, what: string, advice: string): Fragment {
  const start = `Postern cannot ${what} column ${column.name}, of type `;
  return fragment`concat(${start}::text, pg_typeof(${
    sampleOf(column)
  }), ${`: ${advice}`}::text)::bool`;
}

/** True if the type passes `test`, and otherwise a refusal. */
export function demand(column: Column, test: Fragment, what: string, advice: string): Fragment {
  return once(fragment`case when ${test} then true else ${refusal(column, what, advice)} end`);
}

/**
 * A query of `value`, which is text or an array of text, converted to the type of `sample`, once
 * for each row of `tail`. Casting the column to text instead would lose its index.
 *
 * The first branch of the union returns nothing; it tells the parser what the row's field is.
 */
export function converted(sample: Fragment, value: Fragment, tail: Fragment): Fragment {
  return fragment`select ("postern row").f1 from (
    select row(${sample}) where false union all
    select json_populate_record(row(${sample}), json_build_object('f1', ${value})) ${tail}
  ) "postern rows"("postern row")`;
}

/** Each element of an array, or the one value of any other column, for a FROM clause. */
export function itemsOf(column: Column): { from: Fragment; item: Column } {
  return {
    from: fragment`unnest(array[${column.sql}]) "postern items"("postern item")`,
    item: { sql: verbatim('"postern item"'), name: column.name },
  };
}
