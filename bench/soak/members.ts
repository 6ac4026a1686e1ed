/* The part of the app whose owners are rows of its own, which it writes through the checked database. */
import { DatabaseSync } from "node:sqlite";
import { and, eq, sql } from "drizzle-orm";
import { pgTable, primaryKey, text } from "drizzle-orm/pg-core";
import { drizzle, type PostgresJsDatabase } from "drizzle-orm/postgres-js";
import * as sqlite from "drizzle-orm/sqlite-core";
import { Hono } from "hono";
import postgres from "postgres";
import {
  type Access,
  createAuthz,
  definePolicy,
  type JournalWriter,
  resource,
} from "@postern/authz";
import { checkedDb, drizzleRows, drizzleStore } from "@postern/authz/drizzle";
import { drizzleOnNodeSqlite } from "../../examples/saas/db/node_sqlite.ts";

const onPostgres = pgTable(
  "members",
  { org: text().notNull(), who: text().notNull(), role: text().notNull() },
  ({ org, who }) => [primaryKey({ columns: [org, who] })],
);
const onSqlite = sqlite.sqliteTable(
  "members",
  { org: sqlite.text().notNull(), who: sqlite.text().notNull(), role: sqlite.text().notNull() },
  ({ org, who }) => [sqlite.primaryKey({ columns: [org, who] })],
);
const CREATE =
  sql`create table if not exists members (org text, who text, role text, primary key (org, who))`;

const policy = definePolicy({
  tenant: "org",
  resources: {
    org: resource<{ id: string }>(),
    member: resource<typeof onPostgres.$inferSelect>({ parents: { org: "org" } }),
  },
  roles: {
    admin: ["org.view", "member.view", "member.change", "member.delete"],
    owner: { gives: ["admin", "org.delete"], keepOne: true },
  },
}).rolesFrom({ resource: "member", user: "who", role: { field: "role" }, on: "org" });

export interface Members {
  readonly routes: Hono;
  accessOf(user: string): Access<typeof policy>;
  createTable(): Promise<unknown>;
  close(): unknown;
}

/** Both dialects build these few queries alike, so one's types stand for both. */
function open(url: string, timeoutMs: number) {
  if (url.startsWith("postgres")) {
    const client = postgres(url, { max: 4, query_timeout: 2 * timeoutMs / 1000, onnotice() {} });
    const db: PostgresJsDatabase = drizzle(client);
    return {
      db,
      members: onPostgres,
      createTable: () => db.execute(CREATE),
      close: () => client.end(),
    };
  }
  const db = drizzleOnNodeSqlite(new DatabaseSync(new URL(url)), {});
  return {
    db: db as unknown as PostgresJsDatabase,
    members: onSqlite as unknown as typeof onPostgres,
    createTable: () => db.run(CREATE),
    close: () => db.$client.close(),
  };
}

/** Undefined for a store that is no SQL database. */
export function connectMembers(
  url: string,
  timeoutMs: number,
  fallback: JournalWriter,
): Members | undefined {
  if (!/^(postgres|file)/.test(url)) return undefined;
  const { db, members, createTable, close } = open(url, timeoutMs);
  const authz = createAuthz({
    policy,
    rows: drizzleRows(db, { member: members }),
    store: drizzleStore(db, { timeoutMs }),
    journal: { fallback },
    onError() {},
  });
  const accessOf = (id: string) => authz.for({ id, label: id });
  const routes = new Hono()
    .post("/:org/found", async (c) => {
      const org = c.req.param("org");
      await db.insert(members).values(
        ["first", "second"].map((who) => ({ org, who: `${org}-${who}`, role: "owner" })),
      );
      return c.text("Done");
    })
    .post("/:org/oust/:user/:how", async (c) => {
      const { org, user, how } = c.req.param();
      const own = checkedDb(db, accessOf(c.var.requestId));
      const write = how === "demote"
        ? own.update(members).set({ role: "admin" })
        : own.delete(members);
      const rows = await write.where(and(eq(members.org, org), eq(members.who, user))).returning();
      // Whoever was removed first finds no row.
      return rows.length > 0 ? c.text("Done") : c.text("Gone", 409);
    });
  return { routes, accessOf, createTable, close };
}
