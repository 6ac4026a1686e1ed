import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { aliasedTable, and, eq, not as sqlNot } from "drizzle-orm";
import { createAuthz, definePolicy, not, PosternError, resource, where } from "@postern/authz";
import { drizzleLoaders, toDrizzle } from "@postern/authz/drizzle";
import { DRIVERS, flag, ON_POSTGRES, openApp, openTracker } from "../../support/drizzle.ts";
import { IS_DRIZZLE_1 } from "../../support/drizzle_over.ts";
import { whereOf } from "../../support/drizzle_versions.ts";
import { modelOf, PARENTS } from "../../support/role_model.ts";
import { build, PERMISSIONS, randomWorld } from "../../support/role_world.ts";
import { uuid, withIds } from "../../support/sql_lists.ts";
import { SQLITE, testOn } from "../../support/stores.ts";

const KEYS = [
  { id: (n) => n, type: (t) => t.integer() },
  { id: uuid, type: (t) => t.uuid?.() ?? t.text() },
  { id: (n) => `{"k,\\${n}'?`, type: (t) => t.text() },
];
const idsOf = (rows) => rows.map(({ id }) => id).sort((a, b) => a - b);

testOn(DRIVERS, "lists and checks through Drizzle agree with a model of roles", async (place) => {
  let shown = 0;
  for (let seed = 40; seed < 40 + Number(Deno.env.get("SEEDS") ?? 3); seed++) {
    const world = randomWorld(seed);
    const model = modelOf(world);
    const { id, type } = KEYS[seed % KEYS.length];
    const typed = withIds(world, { id });
    const { db, tables, store } = await openApp(place, (table, t) => {
      const link = (field) =>
        !field.endsWith("Ids") ? type(t) : t.uuid ? type(t).array() : t.text({ mode: "json" });
      return Object.fromEntries(
        Object.entries(PARENTS).map(([name, links]) => [
          name,
          table(`${name}s`, {
            id: type(t),
            n: t.integer(),
            open: flag(t),
            ...Object.fromEntries(Object.values(links).map((field) => [field, link(field)])),
          }),
        ]),
      );
    }, { client: { max: 2 } });
    for (const [name, rows] of Object.entries(typed.rows)) {
      await db.insert(tables[name]).values(rows.map((row, at) => ({ ...row, n: at + 1 })));
    }
    const { loadMany } = drizzleLoaders(db, tables);
    const { authz } = await build(typed, store, { loadMany });
    for (const index of [1, 2]) {
      const access = authz.for(typed.users[index]);
      for (const permission of PERMISSIONS) {
        const [name] = permission.split(".");
        const table = tables[name];
        const expected = world.rows[name]
          .filter((row) => model.can(world.users[index], permission, row)).map(({ id }) => id);
        const condition = await access.condition(permission);
        const test = (table) => toDrizzle(condition, table, { tables });
        const listed = index === 1
          ? await db.select().from(table).where(test(table))
          : await db.query[name].findMany({ where: whereOf(table, test) });
        const checked = await access.filter(permission, await db.select().from(table));
        const numbers = (rows) => rows.map(({ n }) => n).sort();
        const at = `seed ${seed}, user ${index}, ${permission}`;
        assertEquals([numbers(listed), numbers(checked)], [expected, expected], at);
        shown += expected.length;
      }
    }
  }
  assert(shown > 20, `${shown} rows`);
});

testOn(DRIVERS, "a list works under an alias, in a join, a count and an update", async (place) => {
  const { db, tables, authz } = await openTracker(place, {
    config: { parents: { task: { project: "projectId" } } },
  });
  const { task, project } = tables;
  await authz.grant({ to: { user: "buyer" }, roles: ["member"], on: { org: 1 } });
  const condition = await authz.for({ id: "buyer" }).condition("task.view");
  const test = toDrizzle(condition, task, { tables });
  const [t, p] = [aliasedTable(task, "t"), aliasedTable(project, "p")];
  const joined = await db.select({ id: t.id }).from(t).innerJoin(p, eq(p.id, t.projectId))
    .where(toDrizzle(condition, t, { tables: { project: p } }));
  assertEquals(idsOf(joined), [111]);
  assertEquals(Number(await db.$count(task, test)), 1);
  assertEquals(idsOf(await db.select().from(task).where(and(test, eq(task.id, 211)))), []);
  assertEquals(idsOf(await db.select().from(task).where(sqlNot(test))), [121, 211, 221]);
  const byCallback = await db.query.task.findMany({
    where: whereOf(task, (t) => and(toDrizzle(condition, t, { tables }), eq(t.title, "Plan"))),
  });
  assertEquals(idsOf(byCallback), [111]);
  const withTasks = await db.query.project.findMany({
    with: { tasks: { where: whereOf(task, (t) => toDrizzle(condition, t, { tables })) } },
  });
  assertEquals(idsOf(withTasks.flatMap(({ tasks }) => tasks)), [111]);
  // What is right before 1.0 must not list every row after it.
  const plain = async () => idsOf(await db.query.task.findMany({ where: test }));
  if (IS_DRIZZLE_1) await assertRejects(plain);
  else assertEquals(await plain(), [111]);
  assertEquals(idsOf(await db.update(task).set({ title: "Done" }).where(test).returning()), [111]);
  const nobody = toDrizzle(await authz.for(null).condition("task.view"), task);
  assertEquals(await db.select().from(task).where(nobody), []);
});

const EARLY = new Date("2030-01-01T23:30:00Z");
const LATE = new Date("2030-01-03T00:00:00Z");

/** For each column: how it is declared, and two values in order. */
const MODES = {
  postgres: (t) => ({
    at: [t.timestamp(), EARLY, LATE],
    atZone: [t.timestamp({ withTimezone: true }), EARLY, LATE],
    atText: [t.timestamp({ mode: "string" }), "2030-01-01 23:30:00", "2030-01-03 00:00:00"],
    day: [t.date(), "2030-01-01", "2030-01-03"],
    dayDate: [t.date({ mode: "date" }), new Date("2030-01-01"), LATE],
    lasts: [t.interval(), "1 day", "2 days"],
    done: [t.boolean(), false, true],
    big: [t.bigint({ mode: "bigint" }), 9007199254740992n, 9007199254740993n],
    count: [t.bigint({ mode: "number" }), 7, 10],
    price: [t.numeric({ precision: 6, scale: 2, mode: "number" }), 7, 10.5],
    code: [t.varchar({ length: 9 }), "B", "a"],
    tags: [t.text().array(), ["a"], ["b", "c"]],
    days: [t.date().array(), ["2030-01-01"], ["2030-01-03"]],
  }),
  sqlite: (t) => ({
    at: [t.integer({ mode: "timestamp" }), EARLY, LATE],
    atMs: [t.integer({ mode: "timestamp_ms" }), EARLY, LATE],
    day: [t.text(), "2030-01-01", "2030-01-03"],
    done: [t.integer({ mode: "boolean" }), false, true],
    weight: [t.real(), 0.5, 7],
    price: [t.numeric(), "10.5", "7"],
    cost: [t.numeric({ mode: "number" }), 7, 10.5],
    tags: [t.text({ mode: "json" }), ["a"], ["b", "c"]],
  }),
};

function accessFor(rule) {
  const policy = definePolicy({
    resources: { item: resource() },
    baseline: { anyone: ["item.view"] },
  }).rules({ "item.view": rule });
  return createAuthz({ policy }).for(null);
}

testOn(DRIVERS, "SQL sees each mode of column as a check sees Drizzle's row", async (place) => {
  let modes;
  const { db, tables: { item } } = await openApp(place, (table, t) => {
    modes = Object.entries(MODES[t.uuid ? "postgres" : "sqlite"](t));
    const columns = Object.fromEntries(modes.map(([field, [column]]) => [field, column]));
    return { item: table("items", { id: t.integer(), ...columns }) };
  });
  const row = (id) => Object.fromEntries(modes.map(([field, given]) => [field, given[id] ?? null]));
  await db.insert(item).values([1, 2, 3].map((id) => ({ id, ...row(id) })));
  const rows = await db.select().from(item);
  for (const [field, [, low, high]] of modes) {
    const tests = Array.isArray(low)
      ? [{ contains: low[0] }]
      : [low, { lt: high }, { gte: high }, ...typeof low === "number" ? [`${low}`] : []];
    for (const test of [...tests, null]) {
      for (const rule of [where({ [field]: test }), not(where({ [field]: test }))]) {
        const access = accessFor(rule);
        const expected = idsOf(await access.filter("item.view", rows));
        const sql = toDrizzle(await access.condition("item.view"), item);
        const at = `${field} ${Deno.inspect?.(test)}`;
        assertEquals(idsOf(await db.select().from(item).where(sql)), expected, at);
        assert(expected.length > 0 && expected.length < 3, at);
      }
    }
  }
});

testOn(SQLITE, "a condition with many values stays within D1's parameters", async (place) => {
  const { db, tables: { project } } = await openTracker(place);
  const of = Array.from({ length: 150 }, (_, n) => (
    { kind: "field", field: "name", op: "eq", value: `Project ${n - 138}` }
  ));
  const query = db.select().from(project).where(toDrizzle({ kind: "anyOf", of }, project));
  assertEquals([idsOf(await query), query.toSQL().params.length], [[11], 64]);
});

testOn([ON_POSTGRES[0], "sqlite"], "what cannot become SQL is named", async (place) => {
  const { tables, authz } = await openTracker(place);
  await authz.grant({ to: { user: "buyer" }, roles: ["member"], on: { org: 1 } });
  const pending = authz.for({ id: "buyer" }).condition("task.view");
  const condition = await pending;
  const { tables: { odd } } = await openApp(place, (table, t) => {
    const money = t.customType({ dataType: () => "integer", fromDriver: (cents) => cents / 100 });
    return { odd: table("odd", { price: money() }) };
  });
  const cheap = await accessFor(where({ price: { lt: 5 } })).condition("item.view");
  for (
    const [make, words] of [
      [() => toDrizzle(condition, tables.task), "tables: { project:"],
      [() => toDrizzle(condition, tables.org, { tables }), '"projectId"'],
      [() => toDrizzle(condition, "tasks"), "pgTable()"],
      [() => toDrizzle(condition, tables.task, tables), '"org"'],
      [() => toDrizzle(condition, tables.task, { tables: { project: "projects" } }), '"project"'],
      [() => toDrizzle(pending, tables.task, { tables }), "await"],
      [() => toDrizzle(cheap, odd), "access.filter()"],
    ]
  ) assertThrows(make, PosternError, words);
});
