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

/** Rows by key, with hash indexes. */
export class IndexedRows<T extends Table> {
  readonly #table: T;
  readonly #rows = new Map<string, Rows[T]>();
  readonly #indexes: (readonly [readonly string[], Map<string, Set<Rows[T]>>])[];

  /** A query uses the first of `indexes` whose columns it names. */
  constructor(table: T, indexes: readonly (readonly string[])[]) {
    this.#table = table;
    this.#indexes = indexes.map((columns) => [columns, new Map()]);
  }

  get(...key: string[]): Rows[T] | undefined {
    return this.#rows.get(joined(key));
  }

  /** The rows with these values in the index at `position`. */
  indexed(position: number, ...values: string[]): Iterable<Rows[T]> {
    return this.#indexes[position]![1].get(joined(values)) ?? [];
  }

  find(query: Query<T>): Rows[T][] {
    const { where } = query;
    const usable = this.#indexes.find(([columns]) => columns.every((column) => column in where));
    const rows = usable
      ? new Set(
        combinations(where, usable[0]).flatMap((key) => [...usable[1].get(joined(key)) ?? []]),
      )
      : this.#rows.values();
    return [...rows].filter(matcher(query));
  }

  put(row: Rows[T]): void {
    this.delete(row);
    this.#rows.set(this.#keyOf(row), row);
    for (const [columns, index] of this.#indexes) {
      for (const key of combinations(row, columns).map(joined)) {
        index.set(key, (index.get(key) ?? new Set<Rows[T]>()).add(row));
      }
    }
  }

  /** Removes the stored row that has the key of `like`. */
  delete(like: Rows[T]): void {
    const row = this.#rows.get(this.#keyOf(like));
    if (!row) return;
    this.#rows.delete(this.#keyOf(row));
    for (const [columns, index] of this.#indexes) {
      for (const key of combinations(row, columns).map(joined)) {
        const rows = index.get(key)!;
        rows.delete(row);
        if (rows.size === 0) index.delete(key);
      }
    }
  }

  #keyOf(row: Rows[T]): string {
    return joined(valuesOf(row, KEYS[this.#table]));
  }
}
