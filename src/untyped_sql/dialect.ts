/* What a database has to say for itself. The walk over a condition, in `translate.ts`, is shared. */
import type { StoredGrants } from "../policy/mod.ts";
import type { Fragment } from "../sql/mod.ts";

/** A column of the app's. */
export interface Column {
  /** The reference to it. In the listed table it may be unqualified. */
  readonly sql: Fragment;
  /** Its name, for messages. */
  readonly name: string;
  /** On SQLite: what `types` says that it holds. */
  readonly type?: string;
}

/** What a condition compares with. */
export type Scalar = string | number | bigint | boolean | Date;

/**
 * Where a test stands, which decides what makes it fast and never what it means: every row must
 * pass it; it is one side of an OR; or it can only filter rows that were found some other way.
 */
export type Position = "required" | "alternative" | "filter";

/** A check has three answers, so a comparison has two tests. In both, NULL counts as false. */
export interface Comparison {
  /** The check's answer is "yes". */
  readonly matches: Fragment;
  /** Where it is not "yes", it is "no" rather than unknown. Used under `not`. Default: always. */
  readonly known?: Fragment;
}

/** The rows of a parent's table, under an alias of their own, and one link upward from them. */
export interface Step {
  /** For a FROM clause. */
  readonly from: Fragment;
  readonly key: Column;
  /** It holds null, an id or an array of ids. */
  readonly field: Column;
  /** Whether a link must be found in mixed case too, which no index can do. It is so under `not`. */
  readonly anyCase: boolean;
}

/** A column with the table that it is in. */
export interface Source {
  /** For a FROM clause. */
  readonly from: Fragment;
  readonly column: Column;
}

/** Resources that are inside themselves or each other, numbered from 0. */
export interface Cycle {
  /** A name for the recursive query, which nothing else uses. */
  readonly alias: Fragment;
  /** By number: the objects that count from the start. */
  readonly seeds: readonly (readonly Ids[])[];
  /** A row of `child` counts if its field names an object of `parent` that does. */
  readonly steps: readonly (Step & { readonly child: number; readonly parent: number })[];
}

/** Some ids of one resource. None depends on the row under test. */
export type Ids =
  /** These; at least one. */
  | { readonly kind: "listed"; readonly ids: readonly string[] }
  /** Those that the store has grants on. */
  | { readonly kind: "stored"; readonly query: Fragment }
  /** The keys of the rows whose field names one of `of`. */
  | Step & { readonly kind: "children"; readonly of: readonly Ids[] }
  /** All that count of resource 0, seeds included. The data may have cycles. */
  | Cycle & { readonly kind: "cycle" };

/** How a column is matched with ids. */
export interface Matching {
  readonly position: Position;
  /** Whether it is a link to parents, which may hold an array, rather than a key. */
  readonly isLink: boolean;
  /** The store's schema, if the query can reach it. */
  readonly schema?: string;
}

/**
 * One database's SQL. Each test must agree with a check of the row as the driver returns it
 * (`policy/values.ts`), or fail the query. No result may have a bare OR: use `some`.
 *
 * Ids are compared as a check does: 7 is "7", "007" is not, and a UUID is one id in any letter
 * case. Where the app's tables are in scope, a column of the listed table must not be mentioned:
 * it may be unqualified, and theirs would capture it. Other names start with "postern ".
 */
export interface Dialect {
  /** A query of the ids of the objects that the store has grants on. */
  storedIds(grants: StoredGrants): Fragment;
  /** The column equals one of the values; there is at least one. */
  equals(column: Column, values: readonly Scalar[], position: Position): Comparison;
  /** The row's field is null. */
  isNull(column: Column, position: Position): Fragment;
  /** The number that the column spells as text, or else null. */
  numberIn(column: Column): Fragment;
  /** A null field is known not to match. */
  orders(column: Column, op: "lt" | "lte" | "gt" | "gte", value: Scalar): Comparison;
  /** The column is an array with this element. A null field is known not to match. */
  contains(column: Column, value: Scalar | null): Comparison;
  /** The column names one of the ids, of which there is at least one set. */
  names(column: Column, ids: readonly Ids[], matching: Matching): Fragment;
  /**
   * `link` names the row that has `key`. It becomes the WHERE of an `exists` over the parent's
   * rows, where no column of the app's can capture `link`, and should find them by their key.
   * Given `keys`, it must also find a UUID that is in mixed case there.
   */
  refersTo(link: Column, key: Column, keys?: Source): Fragment;
  /**
   * `link` names one of the rows that pass a test, which only rows within the user's reach do. So
   * they can be found once, where `refersTo`, the default, looks one up for each row.
   */
  namesRows?(
    link: Column,
    rows: { readonly from: Fragment; readonly key: Column; readonly test: Fragment },
    matching: Matching,
  ): Fragment;
}
