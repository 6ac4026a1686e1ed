import {
  and,
  type Column as DrizzleColumn,
  getTableColumns,
  getTableName,
  inArray,
  type SQL,
  sql,
  type Table,
} from "drizzle-orm";
import * as postgres from "../postgres/internal.ts";
import {
  checkKeys,
  checkList,
  foldId,
  type Id,
  invalid,
  isId,
  isUuid,
  show,
  spellingsOf,
} from "../../support/mod.ts";
import { checkTables, findColumn, readColumn } from "./columns.ts";
import { transactionOn } from "./current.ts";
import {
  type DrizzleDatabase,
  type DrizzleTables,
  entityOf,
  type Inside,
  primaryOf,
} from "./database.ts";
import { drizzleTest, toChunks } from "./to_drizzle.ts";

/** Loaders for the resources of some tables. */
export interface DrizzleLoaders<T extends DrizzleTables> {
  /** For `createGuard`: the row with this id, if there is one. */
  readonly load: {
    readonly [K in keyof T]: (id: Id) => Promise<T[K]["$inferSelect"] | undefined>;
  };
  /** For `createAuthz`: the rows with these ids, in any order. */
  readonly loadMany: {
    readonly [K in keyof T]: (ids: readonly Id[]) => Promise<T[K]["$inferSelect"][]>;
  };
}

type Row = Record<string, unknown>;

type Query = Promise<Row[]> & { $withCache(on: false): unknown };

interface Selecting {
  select(fields?: Readonly<Record<string, DrizzleColumn | SQL>>): {
    from(source: Table | SQL): { where(test: SQL): Query; leftJoin(table: Table, on: SQL): Query };
  };
}

/** An id has at most three spellings, and D1 takes 100 parameters. More ids go as one value. */
const MAX_SEPARATE_IDS = 32;
/** D1 takes 2 MB in one value. */
const MAX_IDS = 2000;

const INTEGER_BITS: Readonly<Record<string, number>> = {
  PgSmallInt: 16,
  PgSmallSerial: 16,
  PgInteger: 32,
  PgSerial: 32,
  PgBigInt53: 53,
  PgBigSerial53: 53,
  SQLiteInteger: 53,
  PgBigInt64: 64,
  PgBigSerial64: 64,
};

/** The values that a column of a common type may hold for an id: none, if the id does not fit. */
function valuesIn({ columnType }: DrizzleColumn): ((id: string) => readonly unknown[]) | undefined {
  if (["PgText", "PgVarchar", "SQLiteText"].includes(columnType)) return spellingsOf;
  if (columnType === "PgUUID") return (id) => isUuid(id) ? [id] : [];
  const bits = INTEGER_BITS[columnType];
  if (!bits) return undefined;
  return (id) => {
    if (!/^(0|-?[1-9]\d*)$/.test(id)) return [];
    if (bits === 53) return Number.isSafeInteger(Number(id)) ? [Number(id)] : [];
    return BigInt.asIntN(bits, BigInt(id)) === BigInt(id) ? [id] : [];
  };
}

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

async function pastCache(query: Query): Promise<Row[]> {
  query.$withCache(false);
  return await query;
}

/** The rows that pass a test of `key`, in a reply that proves whose it is, as the store's do. */
async function provenRows(
  reader: Selecting,
  table: Table,
  key: DrizzleColumn,
  test: SQL,
): Promise<Row[]> {
  const token = crypto.randomUUID();
  const query = reader.select({
    ...getTableColumns(table),
    "postern count": sql`count(${key}) over ()`,
    "postern token": sql`${token}::text`,
  }).from(sql`(select) "postern one"`).leftJoin(table, and(test, toChunks(postgres.UNCACHED))!);
  const reply = (await pastCache(query).catch(postgres.blamingPooler))
    .map(({ "postern count": count, "postern token": echo, ...row }) => [row, count, echo]);
  return postgres.ownRows(reply, token).map(([row]) => row as Row);
}

function loaderOf(db: Inside, table: Table, field: string): (ids: readonly Id[]) => Promise<Row[]> {
  const column = findColumn(table, field);
  const valuesOf = valuesIn(column);
  // Refuses now a column that no id could be looked for in.
  readColumn(table, field);

  async function select(ids: string[]): Promise<Row[]> {
    const values = valuesOf && ids.length <= MAX_SEPARATE_IDS ? ids.flatMap(valuesOf) : undefined;
    if (values?.length === 0) return [];
    const test = values
      ? inArray(column, values)
      : drizzleTest({ kind: "ids", field, ids }, table, {});
    const reader = (transactionOn(db) ?? db) as unknown as Selecting;
    return entityOf(table) === "PgTable"
      ? await provenRows(reader, table, column, test)
      : await pastCache(reader.select().from(table).where(test));
  }

  return async (given) => {
    const ids = [...new Set(checkList(given, "ids").filter(isId).map(String))];
    const rows: Row[] = [];
    for (let start = 0; start < ids.length; start += MAX_IDS) {
      const chunk = ids.slice(start, start + MAX_IDS);
      const wanted = new Set(chunk.map(foldId));
      // A collation may find more than was asked for.
      for (const row of await select(chunk)) {
        if (wanted.has(foldId(`${row[field]}`))) rows.push(row);
      }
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
  options: { readonly ids?: { readonly [K in keyof T]?: keyof T[K]["$inferSelect"] & string } } =
    {},
): DrizzleLoaders<T> {
  const primary = primaryOf(db);
  checkTables(tables, entityOf(primary.dialect) === "PgDialect");
  checkKeys(options, ["ids"], "make loaders");
  const { ids = {} }: { ids?: Readonly<Record<string, string | undefined>> } = options;
  checkKeys(ids, Object.keys(tables), "name the ids of tables");
  const many = Object.entries(tables).map(([resource, table]) =>
    [resource, loaderOf(primary, table, keyOf(resource, table, ids[resource]))] as const
  );
  return {
    load: Object.fromEntries(
      many.map(([resource, load]) => [resource, async (id: Id) => (await load([id]))[0]]),
    ),
    loadMany: Object.fromEntries(many),
  } as unknown as DrizzleLoaders<T>;
}
