/* Puts a million rows into each kind of store in seconds, by going round the store's own writes. */
import type { DatabaseSync } from "node:sqlite";
import { pipeline } from "node:stream/promises";
import type { Sql } from "postgres";
import { arrayLiteral } from "../src/sql/mod.ts";
import { type EntryRow, placesOf, type Rows } from "../src/storage/mod.ts";
import { snakeCase } from "../src/stores/postgres/client.ts";
import type { Connection } from "../src/stores/redis/connection.ts";
import { hintCommands } from "../src/stores/redis/hints.ts";
import { entryCommands, placeCommands } from "../src/stores/redis/journal_layout.ts";
import { groupCommands, rowCommands } from "../src/stores/redis/layout.ts";
import type { Command } from "../src/stores/redis/session.ts";
import type { RespClient } from "../tests/support/resp.ts";
import { range } from "./measure.ts";

/** No key may come twice, and no row may expire. */
export interface Bulk {
  readonly groups?: Iterable<Rows["groups"]>;
  readonly memberships?: Iterable<Rows["memberships"]>;
  readonly grants?: Iterable<Rows["grants"]>;
  readonly journal?: Iterable<EntryRow>;
}

/** One of the app's own tables. On SQLite a `uuid` is text. */
export interface AppTable {
  readonly columns: string;
  readonly count: number;
  row(index: number): readonly (string | number | null)[];
  /** The columns of each index beside the primary key. */
  readonly indexed: readonly string[];
}

export type AppTables = Readonly<Record<string, AppTable>>;

function* batches<T>(rows: Iterable<T> = []): Generator<T[]> {
  let batch: T[] = [];
  for (const row of rows) {
    if (batch.push(row) < 2000) continue;
    yield batch;
    batch = [];
  }
  if (batch.length > 0) yield batch;
}

/** The rows of the SQL stores' tables, some thousands at a time. */
function* tableBatches(bulk: Bulk): Generator<[table: string, columns: string[], rows: object[]]> {
  const of = (table: string, rows: object[]): [string, string[], object[]] => [
    table,
    Object.keys(rows[0]!).map(snakeCase),
    rows,
  ];
  for (const table of ["groups", "memberships", "grants"] as const) {
    for (const rows of batches<object>(bulk[table])) yield of(table, rows);
  }
  for (const rows of batches(bulk.journal)) {
    yield of("journal", rows);
    const places = rows.flatMap((row) =>
      placesOf(row).map((place) => ({ place, at: row.at, id: row.id }))
    );
    if (places.length > 0) yield of("journal_places", places);
  }
}

function copyText(value: unknown): string {
  if (value === null) return "\\N";
  if (typeof value === "number") return new Date(value).toISOString();
  return Array.isArray(value) ? arrayLiteral(value) : `${value}`.replaceAll("\n", "\\n");
}

/** Indexes and keys are dropped and built again, which is many times quicker than keeping them up. */
export async function fillPostgres(sql: Sql, schema: string, bulk: Bulk): Promise<void> {
  const parts = await sql`
    select format('alter table %s drop constraint %I', conrelid::regclass, conname) as drop,
      format('alter table %s add constraint %I %s', conrelid::regclass, conname,
        pg_get_constraintdef(oid)) as make, contype = 'f' as foreign
    from pg_constraint where connamespace = ${schema}::regnamespace and contype in ('f', 'p')
    union all
    select format('drop index %s', indexrelid::regclass), pg_get_indexdef(indexrelid), false
    from pg_index join pg_class on oid = indexrelid
    where relnamespace = ${schema}::regnamespace and not indisprimary
    order by 3 desc`;
  for (const { drop } of parts) await sql.unsafe(drop);
  for (const [table, columns, rows] of tableBatches(bulk)) {
    const text = rows.map((row) => `${Object.values(row).map(copyText).join("\t")}\n`).join("");
    await pipeline(
      [text],
      await sql`copy ${sql(schema)}.${sql(table)} (${sql(columns)}) from stdin`.writable(),
    );
  }
  for (const { make } of parts.toReversed()) await sql.unsafe(make);
  await sql.unsafe(
    `vacuum analyze ${
      ["groups", "memberships", "grants", "journal", "journal_places"].map((t) => `${schema}.${t}`)
    }`,
  );
}

export async function loadPostgres(sql: Sql, tables: AppTables): Promise<void> {
  for (const [name, { columns, count, row, indexed }] of Object.entries(tables)) {
    // Two parts may share a table.
    if ((await sql`select to_regclass(${name}) as found`)[0]!.found) continue;
    await sql.unsafe(`create table ${name} (${columns})`);
    for (const batch of batches(range(count))) {
      const line = (index: number) => row(index).map((one) => one ?? "\\N").join("\t");
      const text = batch.map((index) => `${line(index)}\n`).join("");
      await pipeline([text], await sql`copy ${sql(name)} from stdin`.writable());
    }
    for (const index of indexed) await sql.unsafe(`create index on ${name} (${index})`);
    await sql`vacuum analyze ${sql(name)}`;
  }
}

export function loadSqlite(db: DatabaseSync, tables: AppTables): void {
  db.exec("begin");
  for (const [name, { columns, count, row, indexed }] of Object.entries(tables)) {
    db.exec(`create table ${name} (${columns.replaceAll("uuid", "text")})`);
    const insert = db.prepare(`insert into ${name} values (${row(0).map(() => "?")})`);
    for (const index of range(count)) insert.run(...row(index));
    for (const index of indexed) db.exec(`create index "${name} ${index}" on ${name} (${index})`);
    db.exec(`analyze ${name}`);
  }
  db.exec("commit; pragma wal_checkpoint(truncate)");
}

export function fillSqlite(db: DatabaseSync, prefix: string, bulk: Bulk): void {
  const indexes = db.prepare(
    "select name, sql from sqlite_schema where type = 'index' and sql not null and name glob ?",
  ).all(`${prefix}*`);
  db.exec("begin");
  for (const { name } of indexes) db.exec(`drop index ${name}`);
  for (const [table, columns, rows] of tableBatches(bulk)) {
    const insert = db.prepare(
      `insert into ${prefix}${table} (${columns}) values (${columns.map(() => "?")})`,
    );
    for (const row of rows) {
      insert.run(
        ...Object.values(row).map((one) => Array.isArray(one) ? JSON.stringify(one) : one),
      );
    }
  }
  for (const { sql } of indexes) db.exec(`${sql}`);
  db.exec("commit; pragma wal_checkpoint(truncate)");
}

export async function fillRedis(redis: RespClient, names: Connection, bulk: Bulk): Promise<void> {
  let sent: Promise<unknown[]> = Promise.resolve([]);
  async function settled(): Promise<void> {
    const error = (await sent).find((reply) => reply instanceof Error);
    if (error) throw error;
  }
  async function send<T>(rows: Iterable<T> | undefined, toCommands: (row: T) => Command[]) {
    for (const batch of batches(rows)) {
      const commands: (readonly string[])[] = [];
      const additions = new Map<string, string[]>();
      for (const command of batch.flatMap(toCommands)) {
        const [name, key] = command;
        // There is nothing to remove yet, and one command can add many members.
        if (name.startsWith("ZREM")) continue;
        if (name !== "ZADD") commands.push(command);
        else if (additions.has(key)) additions.get(key)!.push(command[2]!, command[3]!);
        else additions.set(key, [...command]);
      }
      await settled();
      sent = redis.send([...commands, ...additions.values()]);
    }
  }
  await send(bulk.groups, (row) => groupCommands(names, undefined, row));
  await send(bulk.memberships, (row) => rowCommands(names, "memberships", row, true));
  await send(bulk.grants, (row) => [
    ...rowCommands(names, "grants", row, true),
    ...hintCommands(names, row, true),
  ]);
  await send(bulk.journal, (row) => {
    const { write, additions } = entryCommands(names, row);
    return [write, ...additions, ...placeCommands(names, [row])];
  });
  await settled();
}
