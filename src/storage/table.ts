/* The interface that tables implement. They keep rows; the traits are worked out above them. */
import type { Filter } from "../policy/mod.ts";

export type Row = Record<string, unknown>;

/** What the values of a field are. `"json"` is plain objects, or values of mixed kinds. */
export type FieldKind = "number" | "bigint" | "string" | "boolean" | "date" | "json";

/** What a table must know about its rows. */
export interface Shape {
  /** Every field, with the kind of its values, or of their items, where the schema tells. */
  readonly fields: ReadonlyMap<string, FieldKind | undefined>;
  /** The fields that hold arrays. */
  readonly lists: ReadonlySet<string>;
}

export interface Ordering {
  readonly field: string;
  readonly descending: boolean;
}

export interface Selection {
  readonly where: Filter;
  /** Nulls count as greatest. */
  readonly orderBy: readonly Ordering[];
  readonly offset?: number;
  readonly limit?: number;
}

/** The rows that `insert` and `update` return may be completed in place when the write commits. */
export interface TableWriter {
  /** The matching rows, which no other write changes before this one ends. */
  lock(where: Filter, limit?: number): Promise<Row[]>;
  /** Waits for any other write that has called this, so that two cannot both find nothing. */
  exclusive(): Promise<void>;
  /** A row without an id gets the next whole number. */
  insert(row: Row): Promise<Row>;
  /** Changes locked rows alike, adds one to their versions if asked, and returns them in order. */
  update(rows: readonly Row[], changes: Row, bump: boolean): Promise<Row[]>;
  delete(row: Row): Promise<void>;
}

export interface TableBackend {
  /** Whether it is inside a transaction of the app's. */
  readonly joined?: boolean;
  /** Whether it answers the parts of this filter that look in parents' tables by itself. */
  joinsParents?(filter: Filter): boolean;
  select(selection: Selection): Promise<Row[]>;
  count(where: Filter): Promise<number>;
  /** Runs `work`, perhaps more than once, and commits all of its writes or none. */
  write<T>(work: (writer: TableWriter) => Promise<T>): Promise<T>;
}

/** Where records are kept: `memoryTable`, `postgresTable` or `redisTable`. */
export interface RecordTable {
  /** Internal: it may change in any release. */
  readonly "~table": unknown;
}

export type OpenTable = (shape: Shape) => TableBackend;

export function byId(ids: readonly string[]): Filter {
  return { kind: "ids", field: "id", ids };
}
