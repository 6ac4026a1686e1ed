import { DatabaseSync } from "node:sqlite";
import { Redis } from "@upstash/redis";
import postgres, { type Sql } from "postgres";
import type { Store } from "@postern/authz";
import { postgresStore } from "@postern/authz/postgres";
import { redisStore } from "@postern/authz/redis";
import { sqliteStore } from "@postern/authz/sqlite";
import { Connection } from "../src/stores/redis/connection.ts";
import { RespClient } from "../tests/support/resp.ts";
import type { Service } from "../tests/support/servers.ts";
import { TOKEN } from "../tests/support/upstash_bridge.ts";
import {
  type AppTables,
  type Bulk,
  fillPostgres,
  fillRedis,
  fillSqlite,
  loadPostgres,
  loadSqlite,
} from "./bulk.ts";
import { scatter } from "./measure.ts";

/** A database, with one client for all that is measured on it. */
export interface Database {
  readonly name: "Postgres" | "SQLite" | "Redis";
  /** Its URL or its file, for a part that brings clients of its own. */
  readonly address: string;
  readonly sql?: Sql;
  readonly redis?: Redis;
  store(name: string): Store;
  /** Puts rows into a store that is migrated and empty. */
  fill(name: string, bulk: Bulk): unknown;
  /** Makes and fills tables of the app's, if it is a SQL database. */
  load?(tables: AppTables): unknown;
  /** What its plainest read is called, and that read. */
  readonly plainest: string;
  read(turn: number): unknown;
  /** Lets it settle after the app's own tables are loaded. */
  settle(): unknown;
  version(): string | Promise<string>;
  close(): unknown;
}

const timeoutMs = 120_000;
const loaded = new WeakMap<Database, Set<string>>();

/** The store of this name. The first part that asks for it fills it. */
export async function filled(database: Database, name: string, bulk: () => Bulk): Promise<Store> {
  const store = database.store(name);
  const names = loaded.get(database) ?? new Set();
  if (names.has(name)) return store;
  loaded.set(database, names.add(name));
  await store.migrate();
  await database.fill(name, bulk());
  return store;
}

export async function onPostgres(url: string): Promise<Database> {
  const sql = postgres(url, { max: 4, onnotice() {} });
  await sql`create table if not exists plain as select id, 'value' as text from generate_series(0, 99999) id`;
  await sql`create unique index if not exists plain_key on plain (id)`;
  await sql`vacuum analyze plain`;
  return {
    name: "Postgres",
    address: url,
    sql,
    store: (schema) => postgresStore(sql, { schema, timeoutMs }),
    fill: (schema, bulk) => fillPostgres(sql, schema, bulk),
    load: (tables) => loadPostgres(sql, tables),
    plainest: "a primary-key `SELECT`",
    read: (turn) => sql`select * from plain where id = ${scatter(turn, 0, 100_000)}`,
    settle: () => sql`vacuum analyze`,
    version: async () => (await sql`show server_version`)[0]!.server_version.split(" ")[0],
    close: () => sql.end(),
  };
}

export function onSqlite(path: string): Database {
  const db = new DatabaseSync(path);
  db.exec(`pragma journal_mode = wal; pragma synchronous = off; pragma cache_size = -1000000;
    create table plain (id integer primary key, text text);
    with recursive n(id) as (select 0 union all select id + 1 from n where id < 99999)
    insert into plain select id, 'value' from n`);
  const read = db.prepare("select * from plain where id = ?");
  return {
    name: "SQLite",
    address: path,
    store: (name) => sqliteStore(db, { prefix: `${name}_`, timeoutMs }),
    fill: (name, bulk) => fillSqlite(db, `${name}_`, bulk),
    load: (tables) => loadSqlite(db, tables),
    plainest: "a primary-key `SELECT`",
    read: (turn) => read.all(scatter(turn, 0, 100_000)),
    settle() {},
    version: () => `${db.prepare("select sqlite_version() as v").get()!.v}`,
    close: () => db.close(),
  };
}

export async function onRedis({ url, port }: Pick<Service, "url" | "port">): Promise<Database> {
  const redis = new Redis({ url, token: TOKEN });
  const direct = new RespClient(port);
  await redis.set("plain", "value");
  return {
    name: "Redis",
    address: url,
    redis,
    store: (prefix) => redisStore(redis, { prefix, timeoutMs }),
    fill: (prefix, bulk) => fillRedis(direct, new Connection(redis, prefix, timeoutMs), bulk),
    plainest: "a `GET`",
    read: () => redis.get("plain"),
    settle() {},
    version: async () =>
      /redis_version:(\S+)/.exec(await redis.exec<string>(["INFO", "server"]))![1]!,
    close: () => direct.close(),
  };
}
