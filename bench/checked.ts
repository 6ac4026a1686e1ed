/* The checked database, against the same queries with their conditions written by hand. */
import { and, count, eq, type SQL, sql } from "drizzle-orm";
import { drizzle } from "drizzle-orm/node-postgres";
import { boolean, integer, pgTable, text, uuid } from "drizzle-orm/pg-core";
import { createAuthz, type Store } from "@postern/authz";
import { checkedDb, drizzleRows, drizzleStore, toDrizzle } from "@postern/authz/drizzle";
import { projects as app } from "./apps/projects.ts";
import { countingPool } from "./counting_pool.ts";
import type { Database } from "./databases.ts";
import { expectSame, type Figure, race, repeating, within } from "./measure.ts";

const org = pgTable("work_orgs", { id: uuid().primaryKey() });
const membership = pgTable("work_members", {
  id: integer().primaryKey(),
  orgId: uuid(),
  userId: uuid(),
  role: text(),
});
const project = pgTable("work_projects", {
  id: uuid().primaryKey(),
  orgId: uuid(),
  private: boolean(),
  leadId: uuid(),
});
const task = pgTable("work_tasks", {
  id: uuid().primaryKey(),
  projectId: uuid(),
  title: text(),
  orgId: uuid(),
  assigneeId: uuid(),
});

function connect(url: string) {
  const { pool, tripsOf } = countingPool(url);
  return { db: drizzle(pool, { casing: "snake_case" }), tripsOf, close: () => pool.end() };
}

type Connection = ReturnType<typeof connect>;
type Db = Connection["db"];

const authzOn = (db: Db, store?: Store) =>
  createAuthz({
    policy: app.policy,
    rows: drizzleRows(db, { org, membership, project, task }),
    store,
  });

function writtenOut(user: string): SQL {
  const [first, ...rest] = app.byHand((column, query) => `${column} = any(array(${query}))`).split(
    "$1",
  );
  return sql`(${sql.join([first!, ...rest].map((part) => sql.raw(part)), sql`${user}`)})`;
}

async function reads({ db }: Connection): Promise<Figure[]> {
  const authz = authzOn(db);
  const firsts = new Map<string, string>();
  for (const id of app.users) {
    const [first] = await db.select().from(task).where(writtenOut(id)).limit(1);
    firsts.set(id, first!.id);
  }
  const queries: Record<string, (db: Db, user: string, visible?: SQL) => PromiseLike<unknown>> = {
    "one task by its key": (db, user, visible) =>
      db.select().from(task).where(and(visible, eq(task.id, firsts.get(user)!))),
    "a page by title": (db, _, visible) =>
      db.select().from(task).where(visible).orderBy(task.title).limit(50),
    "a count for each project": (db, _, visible) =>
      db.select({ id: task.projectId, tasks: count() }).from(task).where(visible)
        .groupBy(task.projectId).orderBy(task.projectId),
  };
  const figures: Figure[] = [];
  for (const [name, query] of Object.entries(queries)) {
    const ways = {
      checked: (id: string) => query(checkedDb(db, authz.for({ id })), id),
      placed: async (id: string) =>
        await query(db, id, toDrizzle(await authz.for({ id }).condition("task.view"), task)),
      written: (id: string) => query(db, id, writtenOut(id)),
    };
    const [user] = app.users as [string];
    const [checked, placed, written] = await Promise.all(
      Object.values(ways).map((way) => way(user)),
    );
    expectSame(name, { checked, placed, written });
    const inTurn = (way: (id: string) => unknown) =>
      repeating((turn) => way(app.users[turn % app.users.length]!));
    const times = await race({
      checked: inTurn(ways.checked),
      placed: inTurn(ways.placed),
      written: inTurn(ways.written),
    });
    figures.push(
      within(`Checked database: ${name}`, times.checked, "with `toDrizzle`", times.placed, 1.3),
      within("…the same", times.checked, "with SQL by hand", times.written, 1.3),
    );
  }
  return figures;
}

async function writes({ db, tripsOf }: Connection, store: Store | undefined): Promise<Figure[]> {
  const authz = authzOn(db, store);
  const [id] = app.users as [string];
  const [own] = await db.select().from(task).where(and(writtenOut(id), eq(task.assigneeId, id)))
    .limit(1);
  const fresh = { ...own!, id: crypto.randomUUID(), assigneeId: null };
  const statements: Record<string, (db: Db) => PromiseLike<unknown[]>> = {
    insert: (db) => db.insert(task).values(fresh).returning(),
    update: (db) =>
      db.update(task).set({ title: "Renamed" }).where(eq(task.id, fresh.id)).returning(),
    delete: (db) => db.delete(task).where(eq(task.id, fresh.id)).returning(),
  };
  const figures: Figure[] = [];
  for (const [name, statement] of Object.entries(statements)) {
    const trips = await tripsOf(async () => {
      const { length } = await statement(checkedDb(db, authz.for({ id })));
      expectSame(`Rows of a checked ${name}`, { expected: 1, length });
    });
    figures.push({
      work: `Checked ${name} of one row, by a new access, ${store ? "with" : "without"} a store`,
      measured: `${trips} round trips`,
      goal: { text: "at most 3", met: trips <= 3 },
    });
  }
  return figures;
}

export async function checked({ name, address, load }: Database): Promise<Figure[]> {
  if (name !== "Postgres") return [];
  await load!(app.tables);
  const connection = connect(address);
  try {
    const store = drizzleStore(connection.db, { schema: "checked" });
    await store.migrate();
    return [
      ...await reads(connection),
      ...await writes(connection, undefined),
      ...await writes(connection, store),
    ];
  } finally {
    await connection.close();
  }
}
