/* Runs a plan of fetches through Drizzle, so that the rows are just as its own queries give them. */
import { type Column, type SQL, sql } from "drizzle-orm";
import * as postgres from "../postgres/internal.ts";
import * as sqlite from "../sqlite/internal.ts";
import type { TableOf, TypedTable } from "../../sql/mod.ts";
import type { Fetched, FetchPlan } from "../../storage/mod.ts";
import { decode, type Inside, TRANSACTIONS } from "./database.ts";
import { toChunks } from "./to_drizzle.ts";

type Query = Promise<Record<string, unknown>[]> & { $withCache?(on: false): unknown };

interface Reader extends Inside {
  select(fields: Readonly<Record<string, SQL>>): { from(source: SQL): Query };
}

/** Finds Drizzle's column for a field. */
export type ColumnOf = (table: TypedTable, field: string) => Column;

/** The reply proves whose it is, as the store's do. */
async function fromPostgres(db: Reader, plan: FetchPlan, tableOf: TableOf, columnOf: ColumnOf) {
  const { statement, columns, split } = postgres.postgresReading(plan, tableOf);
  const token = crypto.randomUUID();
  const query = db.select({
    ...Object.fromEntries(
      columns.map((
        { table, field },
        at,
      ) => [`c${at}`, sql.raw(`c${at}`).mapWith(columnOf(table, field))]),
    ),
    count: sql.raw("total"),
    token: sql`${token}::text`,
  }).from(
    sql`(select) "one" left join (select *, count(*) over () as total from (${
      toChunks(statement)
    }) "rows") "reply" on true`,
  );
  query.$withCache?.(false);
  const reply = await query.catch(postgres.blamingPooler);
  return split(postgres.ownRows(reply.map(Object.values), token));
}

async function fromSqlite(db: Reader, plan: FetchPlan, tableOf: TableOf, columnOf: ColumnOf) {
  const { statement, names, split } = sqlite.sqliteReading(plan, tableOf);
  // Only for a select does Drizzle have the driver read large integers and blobs as it needs them.
  const query = db.select(Object.fromEntries(names.map((name) => [name, sql.raw(name)])))
    .from(sql`(${toChunks(statement)})`);
  query.$withCache?.(false);
  return split(
    (await query).map(Object.values),
    (value, table, field) => decode(db, columnOf(table, field), value),
  );
}

/** Inside `withTransaction` it reads through the transaction. */
export function readThrough(
  db: Inside,
  isPostgres: boolean,
  ...reading: [FetchPlan, TableOf, ColumnOf]
): Promise<Fetched> {
  const reader = (TRANSACTIONS.on(db.session.client) ?? db) as Reader;
  return (isPostgres ? fromPostgres : fromSqlite)(reader, ...reading);
}
