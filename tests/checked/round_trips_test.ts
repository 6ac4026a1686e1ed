import { assert, assertEquals, assertRejects } from "@std/assert";
import { eq } from "drizzle-orm";
import { Hono } from "hono";
import { createGuard, parent, PermissionDenied } from "@postern/authz";
import { checkedDb } from "@postern/authz/drizzle";
import { requestAs } from "@postern/authz/testing";
import { DATA, onPostgres, policy, testChecked } from "../support/checked.ts";

/** An app in which `after` reads an object as a guard does, and gives the handle of that access. */
async function openApp(open, options) {
  const app = await open({ journal: {}, ...options });
  async function after(user, permission, id) {
    const access = app.authz.for({ id: user });
    const db = checkedDb(app.db, access);
    const object = await access.require(permission, id);
    app.statements.length = 0;
    return { db, object };
  }
  const { task } = app.t;
  const retitle = (db, id = 1) =>
    db.update(task).set({ title: "New" }).where(eq(task.id, id)).returning();
  return { ...app, after, retitle };
}

const onPg = (setup) => setup === "pg";

testChecked("a write of what a check has read does not read it again", async (open) => {
  const { after, retitle, t, statements } = await openApp(open);
  const count = async (permission, id, write) => {
    const { db } = await after("admin", permission, id);
    assertEquals((await write(db)).length, 1);
    return statements.length;
  };
  const remove = (table, id) => (db) => db.delete(table).where(eq(table.id, id)).returning();
  // The write and its entry.
  assertEquals(await count("task.change", 1, retitle), 2);
  const add = (db) => db.insert(t.task).values({ id: 9, projectId: 1 }).returning();
  assertEquals(await count("project.view", 1, add), 2);
  // A store's first delete of a parent looks through older grants.
  await count("task.delete", 9, remove(t.task, 9));
  // Those two in a transaction, with three looks for what is stored on the row and beneath it.
  assertEquals(await count("project.delete", 1, remove(t.project, 1)), 7);
}, onPg);

testChecked("a delete by a new access takes eleven statements", async (open) => {
  const { as, t, statements } = await openApp(open);
  const remove = (id) => as("member").delete(t.task).where(eq(t.task.id, id));
  await remove(2);
  statements.length = 0;
  await remove(1);
  assertEquals(statements.length, 11);
}, onPg);

testChecked("a delete is undone if its entry or the removal of its grants fails", async (open) => {
  const { after, t, all, run, authz, names } = await openApp(open);
  const schema = names.task.split("_app.")[0];
  await authz.grant({ to: { user: "guest" }, roles: ["viewer"], on: { task: 1 } });
  await run(`create function ${schema}.fail() returns trigger as 'begin raise exception ''no''; end'
    language plpgsql`);
  for (const [event, table] of [["insert", "journal"], ["delete", "grants"]]) {
    const { db } = await after("member", "task.delete", 1);
    await run(
      `create trigger fail before ${event} on ${schema}.${table} execute function ${schema}.fail()`,
    );
    await assertRejects(async () => await db.delete(t.task).where(eq(t.task.id, 1)));
    assertEquals(await all("task"), DATA.task);
    await run(`drop trigger fail on ${schema}.${table}`);
  }
}, onPostgres);

testChecked("what a query needs of the user is read at once, and by the guard", async (open) => {
  const { authz, db, t, statements, client } = await openApp(open, { journal: undefined });
  const guard = createGuard({ authz, user: (c) => c.get("user"), db: (one) => checkedDb(db, one) });
  const server = new Hono().get("/:id", guard.require(["project.view", "id"]), async (c) => {
    const before = statements.length;
    await c.var.db.select().from(t.task);
    return c.json([before, statements.length]);
  });
  statements.length = 0;
  let atFirstReply;
  client.once("release", () => atFirstReply = client.totalCount + client.waitingCount);
  assertEquals(await (await requestAs(server, { id: "member" }, "/1")).json(), [3, 4]);
  assertEquals(atFirstReply, 3);
}, onPg);

testChecked("a write sees what has changed since a check read its row", async (open) => {
  const { after, retitle, db, t, all } = await openApp(open);
  const set = (table, id, values) => db.update(table).set(values).where(eq(table.id, id));
  for (
    const [table, id, values] of [
      ["member", 4, { role: "viewer" }],
      ["project", 1, { private: true }],
      ["task", 1, { done: true }],
      ["task", 1, { projectId: 2 }],
    ]
  ) {
    for (
      const write of [
        retitle,
        ...values.done ? [] : [(db) => db.delete(t.task).where(eq(t.task.id, 1)).returning()],
      ]
    ) {
      const held = await after("member", "task.change", 1);
      await set(t[table], id, values);
      const rows = await write(held.db).catch((
        error,
      ) => (assert(error instanceof PermissionDenied), []));
      assertEquals([rows, (await all("task"))[0].title], [[], "Dredge"]);
      await set(t[table], id, DATA[table][id - 1]);
    }
  }
  const held = await after("member", "project.view", 1);
  await set(t.project, 1, { private: true });
  await assertRejects(
    async () => await held.db.insert(t.task).values({ id: 9, projectId: 1 }),
    PermissionDenied,
  );
}, onPostgres);

testChecked("a write is not refused for what was so when a check read its row", async (open) => {
  const { after, retitle, db, t } = await openApp(open);
  const held = await after("viewer", "task.view", 1);
  await db.update(t.member).set({ role: "member" }).where(eq(t.member.id, 5));
  assertEquals((await retitle(held.db)).length, 1);
}, onPostgres);

testChecked(
  "a delete finds a row that was shared after the access had made a list",
  async (open) => {
    const { as, t, authz } = await openApp(open);
    const db = as("guest");
    await db.select().from(t.task);
    await authz.grant({ to: { user: "guest" }, roles: ["member"], on: { project: 1 } });
    assertEquals((await db.delete(t.task).where(eq(t.task.id, 1)).returning()).length, 1);
  },
  onPostgres,
);

testChecked("an entry has the old value as it was at the write", async (open) => {
  const { after, retitle, db, t, authz } = await openApp(open);
  const held = await after("member", "task.change", 1);
  await db.update(t.task).set({ title: "Between" }).where(eq(t.task.id, 1));
  await retitle(held.db);
  const { entries } = await authz.journal.query({ within: { org: 1 } });
  assertEquals(
    entries.find(({ payload }) => payload?.changes).payload.changes.title.old,
    "Between",
  );
}, onPostgres);

testChecked(
  "a write is not judged by the app's copy of a row, nor by another row",
  async (open) => {
    const { after, retitle } = await openApp(open);
    const held = await after("viewer", "task.view", 1);
    held.object.assigneeId = "viewer";
    await assertRejects(async () => await retitle(held.db), PermissionDenied);
    assertEquals(await retitle((await after("member", "task.change", 1)).db, 4), []);
  },
  onPostgres,
);

testChecked("a callback is given rows as they are at the write", async (open) => {
  const { after, db, t } = await openApp(open, {
    policy: policy.rules({ "project.change": ({ name }) => name !== "Frozen" })
      .rules({ "task.delete": parent("project", "project.change") }),
  });
  const held = await after("member", "task.delete", 1);
  await db.update(t.project).set({ name: "Frozen" }).where(eq(t.project.id, 1));
  await assertRejects(
    async () => await held.db.delete(t.task).where(eq(t.task.id, 1)),
    PermissionDenied,
  );
}, onPostgres);
