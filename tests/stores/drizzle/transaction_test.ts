import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { is, sql, TransactionRollbackError } from "drizzle-orm";
import * as pg from "drizzle-orm/pg-core";
import * as sqlite from "drizzle-orm/sqlite-core";
import { drizzle as proxy } from "drizzle-orm/sqlite-proxy";
import { createAuthz, memoryStore, PosternError } from "@postern/authz";
import { drizzleStore, withBatch, withTransaction } from "@postern/authz/drizzle";
import { ON_POSTGRES, openTracker } from "../../support/drizzle.ts";
import { IS_DRIZZLE_1 } from "../../support/drizzle_over.ts";
import { SQLITE, testOn } from "../../support/stores.ts";
import { policy } from "../../support/tracker.ts";

const INTERACTIVE = [...ON_POSTGRES, "sqlite"];
const project = (id) => ({ id, orgId: 1, name: "New", private: false, archived: false });
const share = (id) => ({ to: { user: "guest" }, roles: ["viewer"], on: { project: id } });

/** The new projects that are stored, those that are shared, and how many hooks ran. */
async function outcome({ db, tables, authz, changes }) {
  const rows = await db.select().from(tables.project);
  const grants = [];
  for (const { object } of (await authz.grants({ user: "guest" })).items) grants.push(+object);
  return [rows.map(({ id }) => id).filter((id) => id > 30).sort(), grants.sort(), changes.length];
}

testOn(INTERACTIVE, "a new row's parents are seen, on a pool of one", async (place) => {
  const app = await openTracker(place, { client: { max: 1 }, options: { timeoutMs: 3000 } });
  const { authz, tables, changes } = app;
  await authz.grant({ to: { user: "lead" }, roles: ["admin"], on: { org: 1 } });
  changes.length = 0;
  const lead = authz.for({ id: "lead" });
  const result = await withTransaction(authz, async (authz, tx) => {
    const types = Object.entries(app.isPostgres ? pg : sqlite);
    const [, type] = types.find(([name]) => /^(Pg|SQLite)(Async)?Transaction$/.test(name));
    assertEquals(is(tx, type), true);
    await tx.insert(tables.project).values(project(31));
    await authz.as(lead).grant(share(31));
    assertEquals(changes, []);
    assertEquals((await tx.query.project.findMany()).length, 5);
    assertEquals((await app.load.project("31")).name, "New");
    return [await authz.for({ id: "lead" }).can("task.change", { id: 1, projectId: 31 })];
  });
  assertEquals([result, await outcome(app)], [[true], [[31], [31], 1]]);
  assertEquals((await authz.journal.query({ within: { org: 1 } })).entries.length, 2);
});

testOn(INTERACTIVE, "a rollback leaves no row and no grant, and calls no hook", async (place) => {
  const app = await openTracker(place);
  for (
    const [fail, type] of [
      [() => Promise.reject(new RangeError("No")), RangeError],
      [(tx) => tx.rollback(), TransactionRollbackError],
    ]
  ) {
    const error = await withTransaction(app.authz, async (authz, tx) => {
      await tx.insert(app.tables.project).values(project(31));
      await authz.grant(share(31));
      await fail(tx);
    }).catch((error) => error);
    assertEquals([error.name, await outcome(app)], [new type().name, [[], [], 0]]);
  }
});

testOn(INTERACTIVE, "a nested transaction takes back only its own part", async (place) => {
  const app = await openTracker(place);
  await withTransaction(app.authz, async (authz, tx) => {
    const add = async (tx, id) => {
      await tx.insert(app.tables.project).values(project(id));
      await authz.grant(share(id));
    };
    await add(tx, 31);
    await assertRejects(() =>
      tx.transaction(async (tx) => {
        await add(tx, 32);
        await tx.transaction((tx) => add(tx, 33));
        tx.rollback();
      })
    );
    await tx.transaction((tx) => add(tx, 34));
    for (const either of [authz, app.authz]) {
      await assertRejects(
        () => withTransaction(either, async () => {}),
        PosternError,
        "ransaction",
      );
    }
  });
  assertEquals(await outcome(app), [[31, 34], [31, 34], 2]);
});

testOn(
  ON_POSTGRES,
  "a transaction with a failed statement does not pass for committed",
  async (place) => {
    const app = await openTracker(place);
    const quiet = createAuthz({ policy, store: app.store });
    await assertRejects(() =>
      withTransaction(quiet, async (authz, tx) => {
        await authz.grant(share(11));
        await tx.execute(sql`select 1 / 0`).catch(() => {});
      })
    );
    assertEquals(await outcome(app), [[], [], 0]);
  },
);

testOn(ON_POSTGRES, "loaders of other requests stay outside the transaction", async (place) => {
  const { authz, tables, load } = await openTracker(place);
  let inserted, looked, late;
  const other = new Promise((resolve) => inserted = resolve).then(() => load.project("31"));
  await withTransaction(authz, async (_, tx) => {
    await tx.insert(tables.project).values(project(31));
    inserted();
    assertEquals(await other, undefined);
    late = new Promise((resolve) => looked = resolve).then(() => load.project("31"));
  });
  looked();
  assertEquals((await late).id, 31);
});

testOn(ON_POSTGRES, "a store on Drizzle's own transaction joins it", async (place) => {
  const app = await openTracker(place, { client: { max: 1 } });
  const grant = (tx, id) =>
    createAuthz({ policy, store: drizzleStore(tx, app.where) }).grant(share(id));
  await assertRejects(() => app.db.transaction((tx) => grant(tx, 11).then(() => tx.rollback())));
  await app.db.transaction((tx) => grant(tx, 12));
  assertEquals(await outcome(app), [[], [12], 0]);
});

testOn(["sqlite"], "a store joins no SQLite transaction but withTransaction's", async (place) => {
  const app = await openTracker(place);
  await assertRejects(
    async () => await app.db.transaction((tx) => drizzleStore(tx)),
    PosternError,
    "withTransaction",
  );
  await assertRejects(
    () =>
      withTransaction(app.authz, async (_, tx) => {
        await createAuthz({ policy, store: drizzleStore(tx, app.where) }).grant(share(11));
        tx.rollback();
      }),
    Error,
    "Rollback",
  );
  assertEquals(await outcome(app), [[], [], 0]);
  assertThrows(() => drizzleStore(proxy(() => {})), PosternError, "$client");
  assertThrows(() => drizzleStore(app.client), PosternError, "Expected a Drizzle database");
  assertThrows(() => drizzleStore(app.db, { schema: "postern" }), PosternError, '"schema"');
  const other = createAuthz({ policy, store: memoryStore() });
  await assertRejects(() => withTransaction(other, async () => {}), PosternError, "drizzleStore");
});

testOn(["sqlite"], "after waiting on SQLite, nothing more is written", async (place) => {
  const app = await openTracker(place);
  let rest;
  await assertRejects(
    () =>
      withTransaction(app.authz, (_, tx) =>
        rest = (async () => {
          await tx.insert(app.tables.project).values(project(31));
          await new Promise((resolve) => setTimeout(resolve, 5));
          await tx.insert(app.tables.project).values(project(32));
        })()),
    PosternError,
    "waited",
  );
  await assertRejects(() => rest);
  assertEquals(await outcome(app), [[], [], 0]);
});

if (IS_DRIZZLE_1) {
  testOn(["sqlite"], "the executors of sqlite-proxy end with the transaction", async (place) => {
    const { db: $client } = await place.open();
    const run = (text, values) => Promise.resolve($client.prepare(text).run(...values));
    const db = Object.assign(proxy({ run }), { $client });
    if (!$client.prepare) return assertThrows(() => drizzleStore(db), PosternError, "own driver");
    const tx = await withTransaction(
      createAuthz({ policy, store: drizzleStore(db) }),
      async (_, tx) => {
        await tx.run(sql`create table notes (id)`);
        return tx;
      },
    );
    await assertRejects(async () => await tx.run(sql`drop table notes`));
    assertEquals($client.prepare("select * from notes").all(), []);
  });
}

testOn(SQLITE, "a batch commits queries and one write, or nothing", async (place) => {
  const app = await openTracker(place);
  const { db, authz, tables } = app;
  const insert = (id) => db.insert(tables.project).values(project(id)).returning();
  const [[row]] = await withBatch(authz, [insert(31)], (authz) => authz.grant(share(31)));
  assertEquals(row, { ...project(31), budget: null });
  const failing = db.select({ no: sql`json('no')` }).from(tables.org);
  await assertRejects(() => withBatch(authz, [insert(32), failing], (a) => a.grant(share(32))));
  await assertRejects(
    () => withBatch(authz, [insert(33)], (a) => a.grant({ ...share(33), roles: ["veiwer"] })),
    PosternError,
    "veiwer",
  );
  await assertRejects(
    () => withBatch(authz, [[]], async () => {}),
    PosternError,
    "not yet awaited",
  );
  assertEquals(await outcome(app), [[31], [31], 1]);
  if (place.kind !== "d1") return;
  await assertRejects(() => withTransaction(authz, async () => {}), PosternError, "withBatch");
});
