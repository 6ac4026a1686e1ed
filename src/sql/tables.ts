/* The app's tables, with all that it takes to write SQL about them. */
import type { Column, Table } from "../policy/mod.ts";
import { invalid, show } from "../support/mod.ts";
import type { Fragment } from "./fragment.ts";

export interface TypedColumn extends Column {
  /** A type that it must be cast to before SQL compares it as a check does. */
  readonly cast?: string;
  /** Whether its collation may take different texts for the same. */
  readonly isCollated?: boolean;
  /** Of an enum: the values that it is known to have. */
  readonly labels?: readonly string[];
  /** Of `char(n)`: the length that all its values are padded to. */
  readonly length?: number;
  /** Whether the app's own code makes its values, so that even null may stand for anything. */
  readonly isMapped?: boolean;
  /** Whether it holds numbers that a check, not knowing the column, takes for text. */
  readonly readAsText?: boolean;
}

export interface TypedTable extends Table<TypedColumn> {
  /** Its name, quoted, after its schema if it was given one. */
  readonly path: string;
  /** Whether the first of its keys is known to be the primary one. */
  readonly hasPrimaryKey?: boolean;
  /** For a query builder that names columns itself. Without `alias` it is the listed table. */
  refer?(field: string, alias?: string): Fragment;
  /** Text that a fetch gives beside each row's fields, as the field `PRINT`. */
  print?(columnOf: (field: string) => Fragment): Fragment;
}

export const PRINT = "~print";

/** Finds the table of a resource, or throws. */
export type TableOf = (resource: string) => TypedTable;

/** A column as it stands in a query. */
export interface Ref extends TypedColumn {
  /** With its cast. */
  readonly sql: Fragment;
  /** Without it. */
  readonly bare: Fragment;
}

/** The first of these maps that has a table wins. */
export function tablesIn(...maps: (ReadonlyMap<string, Table> | undefined)[]): TableOf {
  return (resource) => {
    const table = maps.map((map) => map?.get(resource)).find(Boolean);
    if (table) return table as TypedTable;
    throw invalid(
      `Cannot make SQL: the condition looks in the table of ${show(resource)}; give it to ` +
        `createAuthz in "rows", or pass it in the options, as { tables: { ${resource}: … } }`,
    );
  };
}
