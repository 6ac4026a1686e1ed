import { type Listing, type ListOptions, MAX_PAGE_SIZE, page } from "../support/mod.ts";
import { ORDER, type Rows, type Table, valuesOf } from "./rows.ts";
import type { Backend, GrantPart, Query, Reader } from "./store.ts";

/** Every row of a query, fetched `limit` at a time. */
export async function* scan<T extends Table>(
  reader: Reader,
  query: Query<T>,
): AsyncGenerator<Rows[T]> {
  let { after, limit = MAX_PAGE_SIZE } = query;
  for (;;) {
    const rows = await reader.query({ ...query, after, limit });
    yield* rows;
    if (rows.length < limit) return;
    after = valuesOf(rows.at(-1)!, ORDER[query.table]);
    // The caller is passing over rows, or wants them all.
    limit = Math.min(limit * 4, MAX_PAGE_SIZE);
  }
}

/** One part of a query's rows. `view` returns undefined for a row to leave out. */
export function pageOf<T extends Table, V>(
  reader: Reader,
  query: Query<T>,
  options: ListOptions,
  view: (row: Rows[T]) => V | undefined,
): Promise<Listing<V>> {
  const order = ORDER[query.table];
  return page(options, order.length, async function* (after, limit) {
    for await (const row of scan(reader, { ...query, after, limit })) {
      const item = view(row);
      if (item !== undefined) yield [item, valuesOf(row, order)];
    }
  });
}

/** The next part of all the grants in a store, starting from "". A row may come twice. */
export async function someGrants(store: Backend, cursor: string): Promise<GrantPart> {
  if (store.someGrants) return await store.someGrants(cursor);
  const after = cursor ? JSON.parse(cursor) : undefined;
  const rows = await store.query({ table: "grants", where: {}, after, limit: MAX_PAGE_SIZE });
  const last = rows[MAX_PAGE_SIZE - 1];
  return [rows, last ? JSON.stringify(valuesOf(last, ORDER.grants)) : null];
}
