import { getTableColumns, getTableName, type Table } from "drizzle-orm";
import { columnOf } from "../../policy/mod.ts";
import type { OpenRows, Row } from "../../storage/mod.ts";
import { checkKeys, checkList, foldId, type Id, invalid, isId, show } from "../../support/mod.ts";
import type { DrizzleDatabase, DrizzleTables } from "./database.ts";
import { openTables } from "./drizzle_rows.ts";

/**
 * A row of a table. Since Drizzle 1.0, not every `Table` declares one.
 * @internal
 */
export type RowOf<T> = (T & { readonly $inferSelect: unknown })["$inferSelect"];

/** Loaders for the resources of some tables. */
export interface DrizzleLoaders<T extends DrizzleTables> {
  /** For `createGuard`: the row with this id, if there is one. */
  readonly load: {
    readonly [K in keyof T]: (id: Id) => Promise<RowOf<T[K]> | undefined>;
  };
  /** For `createAuthz`: the rows with these ids, in any order. */
  readonly loadMany: {
    readonly [K in keyof T]: (ids: readonly Id[]) => Promise<RowOf<T[K]>[]>;
  };
}

/** D1 takes 2 MB in one value. */
const MAX_IDS = 2000;

function keyOf(resource: string, table: Table, given: string | undefined): string {
  const columns = getTableColumns(table);
  const primary = Object.keys(columns).find((field) => columns[field]!.primary);
  const key = given ?? (Object.hasOwn(columns, "id") ? "id" : primary);
  if (key !== undefined) return key;
  throw invalid(
    `Cannot load ${show(resource)}: table ${show(getTableName(table))} has no id; ` +
      `name its field, as { ids: { ${resource}: "…" } }`,
  );
}

function loaderOf(
  tables: OpenRows,
  resource: string,
  field: string,
): (ids: readonly Id[]) => Promise<Row[]> {
  const table = tables.known()!.get(resource)!;
  if (columnOf(table, field).kind === "other") {
    throw invalid(
      `Cannot load ${show(resource)} by ${show(field)}: SQL cannot compare that column`,
    );
  }
  return async (given) => {
    const all = [...new Set(checkList(given, "ids").filter(isId).map(String))];
    const rows: Row[] = [];
    for (let start = 0; start < all.length; start += MAX_IDS) {
      const ids = all.slice(start, start + MAX_IDS);
      const wanted = new Set(ids.map(foldId));
      const [found] = await tables.read([[{ name: resource, resource, field, ids, from: [] }]]);
      // A collation may find more than was asked for.
      for (const row of found!) if (wanted.has(foldId(`${row[field]}`))) rows.push(row);
    }
    return rows;
  };
}

/**
 * Loaders that read whole rows by id, for `createGuard` and `createAuthz`. An id that does not fit
 * its column finds nothing. Inside `withTransaction` they read through the transaction.
 *
 * The id is the field `id`, or else the primary key. `ids` names it for a resource that has another.
 *
 * ```ts alone
 * import { drizzleLoaders } from "@postern/authz/drizzle";
 * import { pgTable, serial } from "drizzle-orm/pg-core";
 * import type { PostgresJsDatabase } from "drizzle-orm/postgres-js";
 * declare const db: PostgresJsDatabase;
 *
 * const products = pgTable("products", { id: serial() });
 * const { load, loadMany } = drizzleLoaders(db, { product: products });
 * ```
 */
export function drizzleLoaders<T extends DrizzleTables>(
  db: DrizzleDatabase,
  tables: T,
  options: { readonly ids?: { readonly [K in keyof T]?: keyof RowOf<T[K]> & string } } = {},
): DrizzleLoaders<T> {
  const opened = openTables(db, tables);
  checkKeys(options, ["ids"], "make loaders");
  const { ids = {} }: { ids?: Readonly<Record<string, string | undefined>> } = options;
  checkKeys(ids, Object.keys(tables), "name the ids of tables");
  const many = Object.entries(tables).map(([resource, table]) =>
    [resource, loaderOf(opened, resource, keyOf(resource, table, ids[resource]))] as const
  );
  return {
    load: Object.fromEntries(
      many.map(([resource, load]) => [resource, async (id: Id) => (await load([id]))[0]]),
    ),
    loadMany: Object.fromEntries(many),
  } as unknown as DrizzleLoaders<T>;
}
