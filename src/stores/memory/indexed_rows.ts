import {
  combinations,
  joined,
  KEYS,
  matcher,
  type Query,
  type Rows,
  type Table,
  valuesOf,
} from "../../storage/mod.ts";

/** A hash index on some columns. With `only`, it holds just the keys that pass. */
export interface IndexOptions {
  readonly columns: readonly string[];
  readonly only?: (key: readonly string[]) => boolean;
}

interface Index<Row> extends IndexOptions {
  readonly rows: Map<string, Set<Row>>;
}

/** Rows by key, with hash indexes. */
export class IndexedRows<T extends Table, Name extends string = string> {
  readonly #table: T;
  readonly #rows = new Map<string, Rows[T]>();
  readonly #indexes: ReadonlyMap<string, Index<Rows[T]>>;

  /** A query uses the first of `indexes` that can serve it. */
  constructor(table: T, indexes: Readonly<Record<Name, IndexOptions>>) {
    this.#table = table;
    this.#indexes = new Map(
      Object.entries<IndexOptions>(indexes).map((
        [name, one],
      ) => [name, { ...one, rows: new Map() }]),
    );
  }

  get(...key: string[]): Rows[T] | undefined {
    return this.#rows.get(joined(key));
  }

  /** The rows with these values in an index. */
  indexed(name: Name, ...values: string[]): ReadonlySet<Rows[T]> {
    return this.#indexes.get(name)!.rows.get(joined(values)) ?? new Set();
  }

  /** All that a partial index holds. */
  allIn(name: Name): Rows[T][] {
    return [...this.#indexes.get(name)!.rows.values()].flatMap((rows) => [...rows]);
  }

  find(query: Query<T>): Rows[T][] {
    const { where } = query;
    const usable = [...this.#indexes.values()].find(({ columns, only }) =>
      columns.every((column) => column in where) &&
      (!only || combinations(where, columns).every(only))
    );
    const rows = usable
      ? new Set(
        combinations(where, usable.columns).flatMap((
          key,
        ) => [...usable.rows.get(joined(key)) ?? []]),
      )
      : this.#rows.values();
    return [...rows].filter(matcher(query));
  }

  put(row: Rows[T]): void {
    this.delete(row);
    this.#rows.set(this.#keyOf(row), row);
    for (const [rows, key] of this.#placesOf(row)) {
      rows.set(key, (rows.get(key) ?? new Set<Rows[T]>()).add(row));
    }
  }

  /** Removes the stored row that has the key of `like`. */
  delete(like: Rows[T]): void {
    const row = this.#rows.get(this.#keyOf(like));
    if (!row) return;
    this.#rows.delete(this.#keyOf(row));
    for (const [rows, key] of this.#placesOf(row)) {
      rows.get(key)!.delete(row);
      if (rows.get(key)!.size === 0) rows.delete(key);
    }
  }

  *#placesOf(row: Rows[T]): Generator<readonly [Index<Rows[T]>["rows"], string]> {
    for (const { columns, only, rows } of this.#indexes.values()) {
      for (const key of combinations(row, columns)) {
        if (!only || only(key)) yield [rows, joined(key)];
      }
    }
  }

  #keyOf(row: Rows[T]): string {
    return joined(valuesOf(row, KEYS[this.#table]));
  }
}
