import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import * as v from "valibot";
import { createRecords, PosternError } from "@postern/authz";
import { sqliteTable, withBatch, withTransaction } from "@postern/authz/sqlite";
import { testOn } from "../../support/stores.ts";
import { tracker } from "../../support/tracker.ts";

const viewer = (user) => ({ to: { user }, roles: ["viewer"], on: { org: 1 } });
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

async function app(place, options = {}) {
  const storage = await place.open();
  const changes = [];
  const onChange = (change) => changes.push(change);
  const notes = `${storage.name}_notes`;
  await storage.run(`create table ${notes} (id integer primary key, text text)`);
  const column = async (name, table) =>
    (await storage.run(`select ${name} as v from ${table} order by 1`)).map((row) => row.v);
  return {
    ...storage,
    ...tracker(storage.store, { onChange, journal: {}, ...options }),
    notes,
    insert: `insert into ${notes} (id) values (?)`,
    /** The app's rows, the grantees, and how many entries and calls of the hook there were. */
    state: async () => [
      await column("id", notes),
      await column("user_id", `${storage.prefix}grants`),
      (await column("id", `${storage.prefix}journal`)).length,
      changes.length,
    ],
    changes,
  };
}

testOn(["sqlite"], "the app's rows and Postern's commit or roll back together", async (place) => {
  const { authz, insert, state, changes, notes } = await app(place);
  const work = (id) => async (authz, tx) => {
    const schema = v.object({ text: v.string() });
    const records = createRecords({ table: sqliteTable(tx, notes), schema, id: "serial" });
    tx.prepare(insert).run(id);
    await records.create({ text: "Next" });
    await Promise.all([authz.grant(viewer(`a${id}`)), authz.grant(viewer(`b${id}`))]);
    assertEquals([await authz.for({ id: `a${id}` }).can("org.view", { id: 1 }), changes], [
      true,
      [],
    ]);
    if (id === 1) throw new Error("Changed my mind");
    return id;
  };
  await assertRejects(() => withTransaction(authz, work(1)), Error, "Changed my mind");
  assertEquals(await state(), [[], [], 0, 0]);
  assertEquals(await withTransaction(authz, work(5)), 5);
  assertEquals(await state(), [[5, 6], ["a5", "b5"], 2, 2]);
});

testOn(["sqlite"], "a savepoint that is rolled back takes its hooks with it", async (place) => {
  const { authz, state, changes } = await app(place);
  await withTransaction(authz, async (authz, tx) => {
    for (const user of ["dropped", "kept", "dropped too"]) {
      tx.exec("savepoint one");
      await authz.grant(viewer(user));
      tx.exec(user === "kept" ? "release one" : "rollback to one; release one");
    }
  });
  assertEquals(await state(), [[], ["kept"], 1, 1]);
  assertEquals(JSON.stringify(changes).includes('"kept"'), true);
});

testOn(["sqlite"], "other requests neither see a transaction nor fall into it", async (place) => {
  const { authz, db, insert, state, may } = await app(place);
  const failing = [1, 2, 3].map(() =>
    assertRejects(
      () =>
        withTransaction(authz, async (authz) => {
          await authz.grant(viewer("never"));
          for (let hop = 0; hop < 500; hop++) await Promise.resolve();
          throw new Error("Changed my mind");
        }),
      Error,
      "Changed my mind",
    )
  );
  const others = [1, 2, 3, 4].map(async (id) => {
    await pause(id >> 1);
    for (let hop = 0; hop < 100; hop++) await Promise.resolve();
    db.prepare(insert).run(id);
    await authz.grant(viewer(`u${id}`));
    return await may("never", "org.view", 1);
  });
  assertEquals(await Promise.all(others), [false, false, false, false]);
  await Promise.all(failing);
  assertEquals(await state(), [[1, 2, 3, 4], ["u1", "u2", "u3", "u4"], 4, 4]);
});

testOn(
  ["sqlite"],
  "a transaction that waits for anything else is rolled back first",
  async (place) => {
    const { authz, db, insert, state } = await app(place);
    let rest;
    const slow = withTransaction(authz, (authz, tx) =>
      rest = (async () => {
        const statement = tx.prepare(insert);
        statement.run(1);
        await authz.grant(viewer("early"));
        await new Promise((resolve) => setTimeout(() => resolve(db.prepare(insert).run(2))));
        assertThrows(() => statement.run(3), PosternError, "rolled back");
        await assertRejects(() => authz.grant(viewer("late")), PosternError, "rolled back");
      })());
    await assertRejects(() => slow, PosternError, "waited for something other than the database");
    await rest;
    assertEquals(await state(), [[2], [], 0, 0]);
  },
);

testOn(["sqlite"], "a write in the wrong transaction is refused", async (place) => {
  const { authz, db, state, may } = await app(place);
  db.exec("begin");
  await assertRejects(() => authz.grant(viewer("a")), PosternError, "Use withTransaction");
  await assertRejects(() => withTransaction(authz, () => {}), PosternError, "did not begin");
  assertEquals(await may("a", "org.view", 1), false);
  db.exec("commit");
  for (
    const [work, message] of [
      [() => authz.grant(viewer("a")), "use the authz and the tx that it gives"],
      [(inner) => withTransaction(inner, () => {}), "in no transaction"],
      [() => withTransaction(authz, () => {}), "in no transaction"],
      [(inner, tx) => (tx.exec("rollback"), inner.grant(viewer("a"))), "ended from inside"],
    ]
  ) await assertRejects(() => withTransaction(authz, work), PosternError, message);
  // Loaders and the like may still read.
  assertEquals(await withTransaction(authz, () => may("a", "org.view", 1)), false);
  await assertRejects(() => withBatch(authz, [], () => {}), PosternError, "use withTransaction");
  assertEquals(await state(), [[], [], 0, 0]);
});

testOn(["d1"], "on D1 the app's statements commit in one batch with a write", async (place) => {
  const { authz, db, insert, state, give } = await app(place);
  await assertRejects(() => withTransaction(authz, () => {}), PosternError, "use withBatch");
  const add = (id) => [db.prepare(`${insert} returning id`).bind(id)];
  const [reply] = await withBatch(authz, add(1), (authz) => authz.grant(viewer("a")));
  assertEquals(reply.results, [{ id: 1 }]);
  await give("owner", "owner", { org: 1 });
  for (
    const [statements, write, message] of [
      [add(1), (authz) => authz.grant(viewer("b")), "UNIQUE constraint"],
      [add(2), (authz) => authz.revoke({ ...viewer("owner"), roles: ["owner"] }), "owner"],
      [
        add(2),
        (authz) => authz.grant(viewer("b")).then(() => authz.grant(viewer("c"))),
        "one write",
      ],
      [[Promise.resolve()], (authz) => authz.grant(viewer("b")), "Invalid statement"],
    ]
  ) await assertRejects(() => withBatch(authz, statements, write), PosternError, message);
  assertEquals(await state(), [[1], ["a", "owner"], 2, 2]);
});

testOn(["d1"], "of two batches that remove the two owners, one commits", async (place) => {
  const { authz, db, insert, state, give } = await app(place);
  for (const id of [1, 2]) await give(id, "owner", { org: 1 });
  await Promise.allSettled([1, 2].map((id) =>
    withBatch(
      authz,
      [db.prepare(insert).bind(id)],
      (authz) => authz.revoke({ ...viewer(id), roles: ["owner"] }),
    )
  ));
  const [[gone, ...more], ...rest] = await state();
  assertEquals([more, ...rest], [[], [`${3 - gone}`], 3, 3]);
});
