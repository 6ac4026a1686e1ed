/* What Postgres and SQLite say differently. All that decides which rows pass is shared. */
import type { StoredGrants } from "../policy/mod.ts";
import type { Fragment } from "./fragment.ts";
import type { Ref, TypedTable } from "./tables.ts";

/** A value that is known to fit its column. */
export type Plain = string | number | bigint;

export type Sign = "<" | "<=" | ">" | ">=";

/** A check has three answers, so a comparison has a test for "yes" and one for "no". */
export interface Comparison {
  readonly matches: Fragment;
  readonly fails: Fragment;
}

/** How many objects a test starts from. `"all"` is for one that no index can serve. */
export type Reach = "few" | "unknown" | "many" | "all";

/** Some values, as the parts of a query. */
export interface Values {
  readonly value: Ref;
  /** For a FROM clause. */
  readonly from: Fragment;
  readonly where: Fragment;
}

/** No fragment may have a bare OR, and in each NULL counts as false. */
export interface Dialect {
  /** Whether a value of the wrong kind is an error, rather than unknown as it is to a check. */
  readonly refusesMismatches: boolean;
  /** The column equals one of these; there is at least one. */
  among(column: Ref, values: readonly Plain[]): Comparison;
  /** The same for some item of an array, if there is a better way than to go through them. */
  overlaps?(list: Ref, values: readonly Plain[]): Fragment | undefined;
  /** A text, split at the separator, has one of these names. */
  listsAny(text: Ref, separator: string, names: readonly string[]): Fragment;
  is(column: Ref, value: boolean): Comparison;
  isNull(column: Ref): Comparison;
  /** Text goes by code point. A time is given in milliseconds. */
  orders(column: Ref, sign: Sign, value: Plain): Fragment;
  /** False where it holds what a check cannot compare, such as NaN. */
  isComparable(column: Ref, isOrder: boolean): Fragment;
  /** The number that a text spells, or null. */
  numberIn(text: Ref): Ref;
  /** Text that is compared letter by letter, whatever its collation. */
  exactly(text: Ref): Fragment;
  /** Text in lower case if it is a UUID, and otherwise as it is. */
  folded(text: Ref): Fragment;
  /** The column as text, an integer or a UUID; undefined if it cannot hold ids. */
  asId(column: Ref): Ref | undefined;
  /** An id as a value of another column's kind, or null if it has no such spelling. */
  convert(id: Ref, to: Ref): Fragment;
  /** An id with the one type that a recursive query gives all ids of its kind. */
  declared(id: Fragment, like: Ref): Fragment;
  /** The items of an array. */
  items(list: Ref, alias: Fragment): Values;
  /** For a column of JSON. */
  containsInJson?(list: Ref, value: Plain | boolean | null, anyCase: boolean): Comparison;
  /** It is an array whose items are not arrays. */
  isFlat(list: Ref): Fragment;
  /** The ids of the objects that the store has grants on, as text. */
  stored(grants: StoredGrants): Values;
  /**
   * The column is in what a query selects; undefined if looking each row's up with `exists` is
   * better. With `isRequired` every row must pass the test, so it can become a join.
   */
  within(
    column: Fragment,
    reach: Reach,
    isRequired: boolean,
  ): ((query: Fragment) => Fragment) | undefined;
  /** A subquery that stands `depth` deep in others. */
  nested(query: Fragment, depth: number, isExists?: boolean): Fragment;
  /** A test that few rows come to, for a planner that would price it as if all did. */
  seldom?(test: Fragment, climbs: boolean): Fragment;
  /** An OR that must use its indexes from inside one side of another. `column` is any of the row's. */
  innerOr?(test: Fragment, column: Ref): Fragment;
  unionAll(queries: readonly Fragment[]): Fragment;
  /** The first part of a recursive query of one column, if a plain one would be planned badly. */
  seeds?(query: Fragment): Fragment;
  /** The recursive part of a query named `alias`, which has one way on for each of `steps`. */
  recur(alias: Fragment, steps: readonly Step[]): Fragment;
  /** Throws if the database would not take the whole test of this table's rows. */
  checkSize?(test: Fragment, table: TypedTable): void;
  /** What is added to a whole test that looks in other tables. */
  readonly fresh: Fragment;
}

/** One way in which a recursive query finds more. */
export interface Step {
  readonly select: Fragment;
  readonly from: Fragment;
  readonly where: Fragment;
}
