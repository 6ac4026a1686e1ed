/* Each client that lists the tracker's tasks: through Postern, and in two ways by hand. */
import { DatabaseSync, type StatementSync } from "node:sqlite";
import { and, count, eq, type SQL, sql as drizzleSql } from "drizzle-orm";
import { drizzle } from "drizzle-orm/node-postgres";
import { boolean, PgDialect, pgTable, text, uuid } from "drizzle-orm/pg-core";
import pg from "pg";
import postgres, { type Fragment } from "postgres";
import type { Condition, RowSource, Store } from "@postern/authz";
import { drizzleRows, drizzleStore, toDrizzle } from "@postern/authz/drizzle";
import { postgresRows, postgresStore, toSql, toSqlText } from "@postern/authz/postgres";
import * as sqlite from "@postern/authz/sqlite";
import { type Person, type Tag, visibleProjects } from "./tracker.ts";

/** What is asked of the tasks that pass a filter: a page in this order, or else their count. */
export interface Query {
  readonly orderBy?: "id" | "title";
  readonly only?: readonly [column: "id" | "project_id", value: string];
}

type Visible = Condition<never, never, never>;

export interface Client<Filter = unknown> {
  readonly name: string;
  readonly rows: RowSource;
  readonly store: Store;
  readonly byHand: Readonly<Record<string, (person: Person) => Filter>>;
  filterOf(condition: Visible): Filter;
  textOf(condition: Visible): string;
  select(filter: Filter, query: Query): unknown;
  /** How many statements it has sent. */
  sent(): number;
  close(): unknown;
}

const NAMES = { org: "orgs", project: "projects", task: "tasks" };

function postgresForms<Sql>(sql: Tag<Sql>): Client<Sql>["byHand"] {
  const among = (ids: string[]) => sql`= any(${`{${ids}}`}::uuid[])`;
  const ids = (person: Person) =>
    sql`select id from projects where ${visibleProjects(sql, among, person)}`;
  return {
    "`= any(array(…))`": (person) => sql`project_id = any(array(${ids(person)}))`,
    "`in`": (person) => sql`project_id in (${ids(person)})`,
  };
}

export function onDrizzle(url: string): Client<SQL> {
  const org = pgTable("orgs", { id: uuid().primaryKey() });
  const project = pgTable("projects", {
    id: uuid().primaryKey(),
    orgId: uuid("org_id").notNull(),
    private: boolean().notNull(),
  });
  const task = pgTable("tasks", {
    id: uuid().primaryKey(),
    projectId: uuid("project_id").notNull(),
    title: text().notNull(),
  });
  const columns = { id: task.id, project_id: task.projectId };
  let sent = 0;
  const pool = new pg.Pool({ connectionString: url, max: 1 }).on("error", console.error);
  pool.on("connect", (client: { query(...args: unknown[]): unknown }) => {
    const query = client.query.bind(client);
    client.query = (...args) => (sent++, query(...args));
  });
  const db = drizzle(pool);
  return {
    name: "Drizzle on `pg`",
    rows: drizzleRows(db, { org, project, task }),
    store: drizzleStore(db),
    byHand: postgresForms<SQL>(drizzleSql),
    filterOf: (condition) => toDrizzle(condition, task),
    textOf: (condition) => new PgDialect().sqlToQuery(toDrizzle(condition, task)).sql,
    select(filter, { orderBy, only }) {
      const where = and(filter, only && eq(columns[only[0]], only[1]));
      return orderBy
        ? db.select().from(task).where(where).orderBy(task[orderBy]).limit(50)
        : db.select({ count: count() }).from(task).where(where);
    },
    sent: () => sent,
    close: () => pool.end(),
  };
}

export function onPostgresJs(url: string): Client<Fragment> {
  let sent = 0;
  const sql = postgres(url, { max: 1, onnotice() {}, debug: () => sent++ });
  return {
    name: "postgres.js",
    rows: postgresRows(sql, NAMES),
    store: postgresStore(sql),
    byHand: postgresForms<Fragment>(sql),
    filterOf: (condition) => toSql(sql, condition),
    textOf: (condition) => toSqlText(condition).text,
    select(filter, { orderBy, only }) {
      const where = only ? sql`${filter} and ${sql(only[0])} = ${only[1]}` : filter;
      return orderBy
        ? sql`select * from tasks where ${where} order by ${sql(orderBy)} limit 50`
        : sql`select count(*) from tasks where ${where}`;
    },
    sent: () => sent,
    close: () => sql.end(),
  };
}

interface Text {
  readonly text: string;
  readonly values: readonly (string | number)[];
}

const written: Tag<Text> = (strings, ...given) => {
  const parts = given.map((one) => typeof one === "string" ? { text: "?", values: [one] } : one);
  return {
    text: String.raw({ raw: strings }, ...parts.map(({ text }) => text)),
    values: parts.flatMap(({ values }) => values),
  };
};

export function onNodeSqlite(path: string): Client<Text> {
  const db = new DatabaseSync(path);
  db.exec("pragma cache_size = -1000000");
  let sent = 0;
  const prepare = db.prepare.bind(db);
  db.prepare = (text) => {
    const statement = prepare(text);
    const all = statement.all.bind(statement) as (...values: unknown[]) => never[];
    return Object.assign(statement, { all: (...values: unknown[]) => (sent++, all(...values)) });
  };
  const prepared = new Map<string, StatementSync>();
  const among = (ids: string[]) =>
    written`in (select value from json_each(${JSON.stringify(ids)}))`;
  const visible = (person: Person) => visibleProjects(written, among, person);
  return {
    name: "`node:sqlite`",
    rows: sqlite.sqliteRows(db, NAMES),
    store: sqlite.sqliteStore(db),
    byHand: {
      "`in`": (person) => written`project_id in (select id from projects where ${visible(person)})`,
      "`exists`": (person) =>
        written`exists (select 1 from projects where id = project_id and ${visible(person)})`,
    },
    filterOf: (condition) => sqlite.toSqlText(condition),
    textOf: (condition) => sqlite.toSqlText(condition).text,
    select(filter, { orderBy, only }) {
      const where = only ? `${filter.text} and ${only[0]} = ?` : filter.text;
      const text = orderBy
        ? `select * from tasks where ${where} order by ${orderBy} limit 50`
        : `select count(*) from tasks where ${where}`;
      const statement = prepared.get(text) ?? prepared.set(text, db.prepare(text)).get(text)!;
      return statement.all(...filter.values, ...only?.slice(1) ?? []);
    },
    sent: () => sent,
    close: () => db.close(),
  };
}
