import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import * as v from "valibot";
import { allOf, createRecords, PosternError, RecordError, where } from "@postern/authz";
import { sqliteTable } from "@postern/authz/sqlite";
import { createTable } from "../../support/sqlite_rows.ts";
import { SQLITE, testOn } from "../../support/stores.ts";
import { tracker } from "../../support/tracker.ts";

async function recordsOn(storage, columns, entries, options) {
  const name = `${storage.name}_rows`;
  await storage.run(`create table ${name} (id integer primary key, ${columns})`);
  const table = sqliteTable(storage.db, name, options);
  return createRecords({ table, schema: v.object(entries), id: "serial" });
}

testOn(SQLITE, "every kind of value comes back as it went in", async (place) => {
  const row = {
    flag: false,
    ratio: 0.1 + 0.2,
    big: -(2n ** 63n),
    huge: 2n ** 80n,
    v: "007,'NULL'",
    state: "open",
    iso: new Date("2026-03-04T05:06:07.089Z"),
    unix: new Date(-86_000),
    days: [new Date(5), null],
    serials: [2n ** 70n],
    grid: [[true], []],
    anything: "7",
  };
  const rows = await recordsOn(await place.open(), `${Object.keys(row)}`, {
    flag: v.boolean(),
    ratio: v.number(),
    big: v.bigint(),
    huge: v.bigint(),
    v: v.string(),
    state: v.picklist(["open"]),
    iso: v.date(),
    unix: v.date(),
    days: v.array(v.nullable(v.date())),
    serials: v.array(v.bigint()),
    grid: v.array(v.array(v.boolean())),
    anything: v.unknown(),
  }, { types: { unix: "seconds", huge: "text" } });
  assertEquals([await rows.create(row), await rows.get(1)], [{ id: 1, ...row }, { id: 1, ...row }]);
  const { days: _, serials, grid: __, anything: ___, ...scalars } = row;
  assertEquals(await rows.count(where({ ...scalars, serials: { contains: serials[0] } })), 1);
  for (const fault of [{ big: 2n ** 63n }, { ratio: Infinity }, { anything: [new Date(0)] }]) {
    const { issues } = await assertRejects(() => rows.update(1, fault), RecordError);
    assertEquals(issues.map(({ field }) => field), Object.keys(fault));
  }
});

testOn(
  SQLITE,
  "a column that is not as the schema says is refused, and nothing is written",
  async (place) => {
    const storage = await place.open();
    const entries = { seen: v.optional(v.date()) };
    const rows = await recordsOn(storage, "seen default (unixepoch())", entries);
    await assertRejects(() => rows.create({}), PosternError, 'Cannot read "seen"');
    assertEquals(await rows.count(), 0);
    await storage.run(`insert into ${storage.name}_rows values (1, '2026-01-02 03:04:05'), (2, 5)`);
    assertEquals((await rows.get(1)).seen, new Date("2026-01-02T03:04:05Z"));
    await assertRejects(() => rows.get(2), PosternError, 'Cannot read "seen"');
    for (const [types, message] of [[{ sen: "iso" }, '"seen"?'], [{ seen: "text" }, "seconds"]]) {
      const table = sqliteTable(storage.db, "rows", { types });
      assertThrows(
        () => createRecords({ table, schema: v.object(entries) }),
        PosternError,
        message,
      );
    }
  },
);

testOn(SQLITE, "a constraint undoes the whole write, and is the client's fault", async (place) => {
  const storage = await place.open();
  const rows = await recordsOn(
    storage,
    `code unique on conflict replace check (code < 9), up references ${storage.name}_rows`,
    { code: v.number(), up: v.optional(v.number()) },
  );
  for (const code of [1, 2]) await rows.create({ code, up: 1 });
  const reasons = [];
  for (
    const write of [
      () => rows.updateWhere(allOf(), { code: 3 }),
      () => rows.create({ code: 9 }),
      () => rows.delete(1),
    ]
  ) reasons.push((await assertRejects(write, RecordError)).reason);
  assertEquals(reasons, ["duplicate", "invalid", "referenced"]);
  assertEquals((await rows.list().toArray()).map(({ code }) => code), [1, 2]);
});

testOn(SQLITE, "a write starts again if the app's own SQL changes what it read", async (place) => {
  const storage = await place.open();
  const table = await createTable(storage, "rows", { id: "integer primary key", a: "", b: "" }, [
    { id: 1, a: 0, b: 5 },
  ]);
  const check = v.checkAsync(async ({ a, b }) => {
    await storage.run(`update ${table} set b = 1`);
    return a <= b;
  });
  const schema = v.pipeAsync(v.object({ a: v.number(), b: v.number() }), check);
  const rows = createRecords({ table: sqliteTable(storage.db, table), schema, id: "serial" });
  await assertRejects(() => rows.update(1, { a: 3 }), RecordError);
  assertEquals(await rows.get(1), { id: 1, a: 0, b: 1 });
});

testOn(
  SQLITE,
  "records are listed by a permission that looks in a parent's table",
  async (place) => {
    const storage = await place.open();
    const { authz, give, rows, loads } = tracker(storage.store);
    await give("buyer", "viewer", { org: 2 });
    const columns = { id: "integer primary key", orgId: "int", private: "int" };
    const project = await createTable(storage, "projects", columns, rows.project);
    const tasks = await recordsOn(storage, "project_id int", { projectId: v.number() }, {
      tables: { project },
    });
    for (const { projectId } of rows.task) await tasks.create({ projectId });
    const visible = await authz.for({ id: "buyer" }).condition("task.view");
    assertEquals(await tasks.list({ where: visible }).toArray(), [{ id: 3, projectId: 21 }]);
    assertEquals(loads, []);
  },
);
