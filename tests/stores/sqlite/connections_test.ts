import { DatabaseSync } from "node:sqlite";
import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import * as v from "valibot";
import { createRecords, PosternError } from "@postern/authz";
import { sqliteStore, sqliteTable, withBatch } from "@postern/authz/sqlite";
import { VIEW, world } from "../../support/directory.ts";
import { testOn } from "../../support/stores.ts";

const grant = { to: { user: "buyer" }, permissions: VIEW };
const LOST = "D1_ERROR: Network connection lost.";

Deno.test("a connection that would not work is refused when it is handed over", () => {
  const open = (options = {}) => new DatabaseSync(":memory:", options);
  const real = open();
  const preparing = (prepare) => ({ exec: (text) => real.exec(text), prepare });
  for (
    const [db, advice] of [
      // As bun:sqlite 1.3 does, it leaves the parameters null.
      [preparing((text) => ({ all: () => real.prepare(text).all() })), "strict: true"],
      [preparing((text) => Promise.resolve(real.prepare(text))), "at once"],
      [open({ returnArrays: true }), "without returnArrays"],
      [open({ allowBareNamedParameters: false }), "allowBareNamedParameters"],
      [{ prepare() {}, batch() {}, getBookmark() {} }, "D1 session"],
      [Object.assign(() => {}, { beginDistributed() {} }), "Bun.sql"],
    ]
  ) {
    assertThrows(() => sqliteStore(db), PosternError, advice);
    assertThrows(() => sqliteTable(db, "notes"), PosternError, advice);
  }
});

Deno.test("a connection that is opened later is checked at its first statement", async () => {
  for (const returnArrays of [false, true]) {
    const db = new DatabaseSync(":memory:", { open: false, returnArrays });
    const store = sqliteStore(db);
    db.open();
    if (returnArrays) await assertRejects(() => store.migrate(), PosternError, "returnArrays");
    else await store.migrate();
    db.close();
  }
});

/** An app on a D1 whose next batch to match a pattern fails, after `fault` has had its way with it. */
async function flaky(place) {
  const { db, prefix, run, store: sound } = await place.open();
  const faults = [];
  const binding = {
    prepare: db.prepare,
    async batch(statements) {
      if (!statements.some(({ text }) => faults[0]?.pattern.test(text))) {
        return await db.batch(statements);
      }
      const { fault, message } = faults.shift();
      await fault(() => db.batch(statements));
      throw new Error(message);
    },
  };
  const changes = [];
  const store = sqliteStore(binding, { prefix });
  const app = world(store, { journal: {}, onChange: (change) => changes.push(change) });
  await run(`create table ${prefix}notes (id integer primary key, text)`);
  return {
    ...app,
    binding,
    prefix,
    faults,
    rival: world(sound).authz,
    fail: (pattern, fault, message = LOST) => faults.push({ pattern, fault, message }),
    count: async (table) => (await run(`select count(*) as n from ${prefix}${table}`))[0].n,
    changes,
  };
}

const COMMIT = /set claimant = '', /;
const unsent = () => {};
const unanswered = (send) => send();

testOn(["d1"], "a read is tried again after a transient error, and no other", async (place) => {
  const { authz, viewers, fail, faults } = await flaky(place);
  await authz.grant(grant);
  for (const _ of [1, 2, 3]) fail(/select/, unsent);
  assertEquals([await viewers(["buyer"], 1), faults], [["buyer"], []]);
  for (const _ of [1, 2, 3, 4]) fail(/select/, unsent);
  await assertRejects(() => viewers(["buyer"], 1), PosternError, "connection lost");
  fail(/select/, unsent, "D1_ERROR: D1 DB is overloaded.");
  await assertRejects(() => viewers(["buyer"], 1), PosternError, "overloaded");
});

testOn(["d1"], "a write happens once, whether its batch or its reply is lost", async (place) => {
  for (const fault of [unsent, unanswered]) {
    const { authz, groups, fail, faults, count, changes } = await flaky(place);
    fail(COMMIT, fault);
    fail(/where revision =/, fault);
    await authz.grant(grant);
    fail(COMMIT, fault);
    await groups.create({ id: "sales", name: "Sales" });
    fail(/insert into \w+journal /, fault);
    await authz.journal.record({ action: "import" });
    const counts = await Promise.all(["grants", "groups", "journal"].map(count));
    assertEquals([counts, changes.length, faults], [[1, 1, 3], 2, []]);
  }
});

testOn(["d1"], "no copy of a failed write undoes a later one", async (place) => {
  const { authz, rival, viewers, fail } = await flaky(place);
  let late;
  fail(COMMIT, (send) => void (late = send));
  await authz.grant(grant);
  await rival.revoke(grant);
  await assertRejects(late, Error, "overtaken");
  fail(COMMIT, (send) => send().then(() => rival.revoke(grant)));
  await assertRejects(() => authz.grant(grant), PosternError, "Cannot tell whether");
  assertEquals(await viewers(["buyer"], 1), []);
});

testOn(["d1"], "the app's own statements are never run twice", async (place) => {
  const { authz, binding, prefix, fail, count, changes } = await flaky(place);
  const insert = binding.prepare(`insert into ${prefix}notes (text) values ('a')`);
  const write = (object) =>
    withBatch(authz, [insert], (authz) => authz.grant({ ...grant, object }));
  fail(COMMIT, unsent);
  assertEquals((await write(1)).length, 1);
  fail(COMMIT, unanswered);
  await assertRejects(() => write(2), PosternError, "do not repeat it");
  assertEquals([await count("notes"), changes.length], [2, 2]);

  const table = sqliteTable(binding, `${prefix}notes`);
  const notes = createRecords({ table, schema: v.object({ text: v.string() }), id: "serial" });
  fail(/insert or abort/, unanswered);
  await assertRejects(() => notes.create({ text: "b" }), PosternError, "connection lost");
  assertEquals(await count("notes"), 3);
});
