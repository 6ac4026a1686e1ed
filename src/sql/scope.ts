/* One table as a part of a query sees it, under a name that nothing nearer hides. */
import { columnOf, EACH_ID } from "../policy/mod.ts";
import { invalid, show } from "../support/mod.ts";
import type { Dialect, Values } from "./dialect.ts";
import { type Fragment, fragment, TRUE, verbatim } from "./fragment.ts";
import { quoteName } from "./naming.ts";
import type { Ref, TableOf, TypedTable } from "./tables.ts";

interface Place {
  readonly dialect: Dialect;
  readonly tableOf: TableOf;
  readonly table: TypedTable;
  /** What its columns are qualified with; undefined for the listed table. */
  readonly alias?: string;
  /** How many subqueries it stands in. */
  readonly depth: number;
  /**
   * Whether a match that is missed could list a row, as it could anywhere beneath a `not`. There a
   * UUID in a text column is found in any letter case, although no index can do that.
   */
  readonly anyCase: boolean;
  /** What stands for `EACH_ID`. */
  readonly each?: Ref;
}

export class Scope {
  readonly dialect: Dialect;
  readonly table: TypedTable;
  readonly depth: number;
  readonly anyCase: boolean;
  readonly #place: Place;

  constructor(place: Place) {
    ({ dialect: this.dialect, table: this.table, depth: this.depth, anyCase: this.anyCase } =
      place);
    this.#place = place;
  }

  /** For a FROM clause. */
  get from(): Fragment {
    const { table: { path, name }, alias } = this.#place;
    return verbatim(alias === name ? path : `${path} ${quoteName(alias!)}`);
  }

  get #name(): string {
    return this.#place.alias ?? this.table.name;
  }

  inAnyCase(anyCase: boolean): Scope {
    return anyCase === this.anyCase ? this : new Scope({ ...this.#place, anyCase });
  }

  atId(each: Ref): Scope {
    return new Scope({ ...this.#place, each });
  }

  /** The table of a subquery. A folder's parent needs another name than the folder. */
  open(resource: string): Scope {
    const table = this.#place.tableOf(resource);
    const depth = this.depth + 1;
    const alias = table.name === this.#name || table.path === this.table.path
      ? `parent ${depth}`
      : table.name;
    return new Scope({ ...this.#place, table, alias, depth });
  }

  column(field: string): Ref {
    const column = columnOf(this.table, field);
    const bare = this.table.refer?.(field, this.#place.alias) ??
      verbatim(`${quoteName(this.#name)}.${quoteName(column.name)}`);
    const cast = column.cast && verbatim(column.cast + (column.isList ? "[]" : ""));
    return { ...column, bare, sql: cast ? fragment`cast(${bare} as ${cast})` : bare };
  }

  itemsOf(list: Ref): Values {
    return this.dialect.items(list, verbatim(`"item ${this.depth + 1}"`));
  }

  /** The ids in a field, one at a time. `from` is undefined unless it holds an array. */
  idsIn(field: string): { value: Ref; from?: Fragment; where: Fragment } {
    if (field === EACH_ID) return { value: this.#place.each!, where: TRUE };
    const column = this.column(field);
    const ids = column.isList || (column.kind === "json" && this.dialect.containsInJson)
      ? this.itemsOf(column)
      : { value: column, where: TRUE };
    const value = this.dialect.asId(ids.value);
    if (value) return { ...ids, value };
    throw invalid(
      `Cannot look for ids in column ${show(`${this.table.name}.${column.name}`)}, of type ` +
        `${column.type}: it must hold text, integers or UUIDs, or an array of them`,
    );
  }

  /** The same, with the table itself in `from`. */
  rowsWith(field: string): Values {
    const ids = this.idsIn(field);
    return { ...ids, from: ids.from ? fragment`${this.from} cross join ${ids.from}` : this.from };
  }
}

/** An id as it is compared. */
export function exact({ dialect, anyCase }: Scope, id: Ref): Fragment {
  if (id.kind !== "text") return id.sql;
  return dialect.exactly(anyCase ? { ...id, sql: dialect.folded(id) } : id);
}

/** An id as a value to compare with `column`, whose kind may be another. */
export function valueFor({ dialect, anyCase }: Scope, id: Ref, column: Ref): Fragment {
  const folds = anyCase && id.kind === "text" && column.kind === "text";
  return folds ? dialect.folded(id) : dialect.convert(id, column);
}

/** The column holds this id. An index on the column serves it. */
export function holds(scope: Scope, column: Ref, id: Ref): Fragment {
  return fragment`${exact(scope, column)} = ${valueFor(scope, id, column)}`;
}
