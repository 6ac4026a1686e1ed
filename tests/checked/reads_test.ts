import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { count, eq, gt, isNull, sql, sum } from "drizzle-orm";
import * as pgCore from "drizzle-orm/pg-core";
import * as sqliteCore from "drizzle-orm/sqlite-core";
import { checkedDb } from "@postern/authz/drizzle";
import { idsOf, onPostgres, policy, testChecked } from "../support/checked.ts";
import { IS_DRIZZLE_1 } from "../support/drizzle_over.ts";

const refused = (query, words) => assertRejects(async () => await query(), Error, words);

testChecked("a table holds what the user may view, and a hidden field is null", async (open) => {
  const { as, t, authz } = await open();
  await authz.grant({ to: { user: "guest" }, roles: ["viewer"], on: { project: 2 } });
  const seen = {
    viewer: [1, 2, 3],
    admin: [1, 2, 3, 4],
    guest: [3, 4],
    stranger: [],
    root: [1, 2, 3, 4, 5],
  };
  for (const [user, ids] of Object.entries(seen)) {
    assertEquals(idsOf(await as(user).select().from(t.task)), ids, user);
    assertEquals(await as(user).$count(t.task), ids.length);
  }
  assertEquals(await as(null).select().from(t.task), []);

  const db = as("member");
  const budgets = await db.select({ budget: t.project.budget }).from(t.project).orderBy(
    t.project.id,
  );
  assertEquals(budgets.map(({ budget }) => budget), [null, 300, null]);
  assertEquals(idsOf(await db.select().from(t.project).where(gt(t.project.budget, 0))), [3]);
  assertEquals(idsOf(await db.select().from(t.project).where(isNull(t.project.budget))), [1, 4]);
  assertEquals(
    Number((await db.select({ all: sum(t.project.budget) }).from(t.project))[0].all),
    300,
  );
});

testChecked(
  "rows that come along are filtered, and a parent that may not be viewed is null",
  async (open) => {
    const { as } = await open();
    const tasks = await as("viewer").query.task.findMany({
      with: { project: { with: { tasks: true } } },
    });
    const found = tasks.map((
      { id, project },
    ) => [id, project && [project.budget, idsOf(project.tasks)]]);
    assertEquals(found.sort(), [[1, [null, [1, 2]]], [2, [null, [1, 2]]], [3, null]]);
    assertEquals(await as("stranger").query.task.findFirst(), undefined);
  },
);

testChecked("a key stands for its table's other columns in groupBy", async (open) => {
  const { as, t } = await open();
  const rows = await as("member").select({ project: t.project, tasks: count(t.task.id) })
    .from(t.project).leftJoin(t.task, eq(t.task.projectId, t.project.id))
    .groupBy(t.project.id).orderBy(t.project.id);
  assertEquals(
    rows.map(({ project: { name, budget }, tasks }) => [name, budget, tasks]),
    [["Harbour", null, 2], ["Quay", 300, 1], ["Pier", null, 0]],
  );
});

testChecked("a prepared read is filtered each time that it runs", async (open) => {
  const { as, t } = await open();
  const prepared = (user) =>
    as(user).select().from(t.task).where(eq(t.task.projectId, sql.placeholder("id"))).prepare(
      "tasks",
    );
  const [admin, viewer] = [prepared("admin"), prepared("viewer")];
  assertEquals(idsOf(await admin.execute({ id: 2 })), [3, 4]);
  assertEquals(idsOf(await viewer.execute({ id: 2 })), [3]);
  assertEquals(idsOf(await admin.execute({ id: 3 })), []);
});

testChecked("what cannot be checked is refused by name", async (open, place) => {
  const { as, t, db: plain, authz, names, all } = await open();
  const db = as("owner");
  const from = (text) => () => db.select({ one: sql`1` }).from(sql.raw(text));
  const view = (place.kind === "postgres" ? pgCore.pgView : sqliteCore.sqliteView)("totals", {})
    .existing();
  assertEquals((await db.select().from(t.person)).length, 2);
  await refused(() => db.select().from(t.secret), 'secrets": give that table to drizzleRows');
  await refused(() => db.select({ one: sql`1` }).from(view), '"totals"');
  await refused(from(`${names.task} a, ${names.secret} b`), "secrets");
  await refused(from(`(${names.task} a join ${names.secret} b on true)`), "secrets");
  await refused(from("(with hoard as (select 1) select 1) a, hoard"), "hoard");
  await refused(from("all_tasks()"), 'the function "all_tasks"');
  await refused(from(`${names.task}; select 1`), "several statements");
  await refused(from(`(with x as (delete from ${names.task} returning 1) select 1) y`), '"delete"');
  await refused(
    () => db.insert(t.person).values({ id: "x" }),
    "only the very tables of drizzleRows",
  );
  await refused(
    () => db.insert(t.task).select(db.select().from(t.task)),
    "insert them with values()",
  );
  await refused(() => db.update(t.task).set({ views: 1 }).from(t.project), "subquery in where()");
  await refused(() => db.delete(t.task).prepare("x"), "build it each time");
  await refused(
    () => db.update(t.task).set({ done: sql`not done` }),
    "the policy reads that field",
  );
  await refused(() => db.$with("gone").as(db.delete(t.task).returning()), "await it by itself");
  await refused(() => db.with().delete(t.task), "with()");
  await refused(() => db.$client, '"$client"');
  await refused(() => db.session, '"session"');
  const raw = (query) => () => place.kind === "postgres" ? db.execute(query) : db.run(query);
  const words = plain.resultKind === "sync" ? "await the query itself" : "may only select";
  await refused(raw(sql`delete from ${t.task}`), words);
  await refused(raw(sql`drop table ${t.task}`), words);
  assertEquals((await all("task")).length, 5);
  assertThrows(
    () => checkedDb(plain, authz.for(null), { open: [t.task] }),
    Error,
    "the policy decides",
  );
});

testChecked("a view rule with a callback, and a handle without rows, are refused", async (open) => {
  const { as, t } = await open({ policy: policy.rules({ "task.view": () => true }) });
  await refused(() => as("owner").select().from(t.task), "has a callback");
  const bare = await open({ rows: undefined });
  assertThrows(() => bare.as("owner"), Error, "drizzleRows");
}, (setup) => setup !== "d1");

testChecked("a database on another client than the rows' is refused", async (open) => {
  const [one, other] = [await open(), await open()];
  assertThrows(() => checkedDb(one.db, other.authz.for(null)), Error, "another client");
}, (setup) => setup !== "d1");

testChecked("a row that the user may not view fails no filter of theirs", async (open) => {
  const { as, t, db } = await open();
  await db.update(t.task).set({ title: "7" }).where(sql`id < 4`);
  const isLong = sql`${t.task.title}::int > 5`;
  const read = async (db) => idsOf(await db.select().from(t.task).where(isLong));
  assertEquals(await read(as("viewer")), [1, 2, 3]);
  assertEquals(await as("viewer").transaction(read), [1, 2, 3]);
  const update = as("viewer").update(t.task).set({ views: 1 });
  assertEquals(idsOf(await update.where(sql`${isLong} and id = 3`).returning()), [3]);
  const { cause } = await assertRejects(() => read(as("rival")));
  assert(cause.message.includes('"Moor"'), cause.message);
}, onPostgres);

testChecked("an object where a value belongs shifts no parameter", async (open) => {
  const { as, t, all } = await open();
  const db = as("member");
  for (const odd of [{}, [], [1, 2]]) {
    const byTitle = (title) => db.select().from(t.task).where(eq(t.task.title, title));
    await refused(() => byTitle(odd), "Cannot give SQLite");
    await refused(
      () => byTitle(sql.placeholder("title")).prepare().execute({ title: odd }),
      "Cannot give SQLite",
    );
    await refused(
      () => db.update(t.task).set({ title: odd }).where(eq(t.task.id, 1)),
      "Cannot give SQLite",
    );
  }
  assertEquals((await all("task"))[0].title, "Dredge");
}, (setup) => !onPostgres(setup));

testChecked("get() never passes a promise off as a row", async (open) => {
  const { as, t, db } = await open();
  const query = () => as("stranger").select().from(t.task).where(eq(t.task.id, 1));
  if (db.resultKind !== "sync") return assertEquals(await query().get(), undefined);
  assertThrows(() => query().get(), Error, "await the query itself");
  assertThrows(() => query().prepare().all(), Error, "await the query itself");
  assertThrows(() => as("stranger").query.task.findFirst().sync(), Error, "await the query itself");
  assertThrows(() => as("owner").delete(t.task).run(), Error, "await the query itself");
}, (setup) => !onPostgres(setup));

testChecked("for update locks the rows that it reads, and no others", async (open) => {
  const { as, t, db } = await open();
  const free = async () =>
    idsOf(await db.select().from(t.task).for("update", { skipLocked: true }));
  await as("viewer").transaction(async (tx) => {
    assertEquals(idsOf(await tx.select().from(t.task).for("update")), [1, 2, 3]);
    assertEquals(await free(), [4, 5]);
  });
  const [{ row }] = await as("member").select({ row: sql`to_json(projects)::text` }).from(t.project)
    .where(eq(t.project.id, 1));
  assertEquals([JSON.parse(row).name, JSON.parse(row).budget], ["Harbour", null]);
}, onPostgres);

testChecked("neither Drizzle's cache nor a replica answers for the handle", async (open, place) => {
  const cached = [];
  const cache = {
    strategy: () => "all",
    get: () => Promise.resolve([[99]]),
    put() {},
    onMutate: ({ tables }) => void cached.push(...tables),
  };
  const { authz, t, db } = await open(IS_DRIZZLE_1 ? {} : { config: { cache } });
  const core = place.kind === "postgres" ? pgCore : sqliteCore;
  const handle = checkedDb(core.withReplicas(db, [{}]), authz.for({ id: "viewer" }));
  const query = handle.select({ id: t.task.id }).from(t.task);
  assertEquals(idsOf(await (query.$withCache?.({ tag: "tasks" }) ?? query)), [1, 2, 3]);
  assertEquals(idsOf(await handle.$primary.select().from(t.task)), [1, 2, 3]);
  assertThrows(() => handle.$replicas, Error, "reads the primary");
  await handle.update(t.task).set({ views: 1 }).where(eq(t.task.id, 3));
  assert(IS_DRIZZLE_1 || cached.length > 0);
}, (setup) => setup === "pg" || setup === "d1");
