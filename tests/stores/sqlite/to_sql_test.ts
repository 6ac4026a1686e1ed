import { assert, assertEquals, assertMatch, assertRejects, assertThrows } from "@std/assert";
import { allOf, anyOf, granted, not, PosternError, where } from "@postern/authz";
import { toSqlText } from "@postern/authz/sqlite";
import { toPredicate } from "../../../src/policy/filter.ts";
import { VIEW, world } from "../../support/directory.ts";
import { policyWith } from "../../support/fixtures.ts";
import { seeded } from "../../support/random.ts";
import { randomHistory, USERS } from "../../support/random_history.ts";
import { build, randomFields, randomRule } from "../../support/random_rules.ts";
import { PARENTS } from "../../support/role_model.ts";
import { build as buildWorld, PERMISSIONS, randomWorld } from "../../support/role_world.ts";
import { createTable, idsWhere, planOf } from "../../support/sqlite_rows.ts";
import { SQLITE, testOn } from "../../support/stores.ts";
import { tracker } from "../../support/tracker.ts";

const idsOf = (rows) => rows.map(({ id }) => id);

testOn(SQLITE, "SQL selects exactly the rows that can allows", async (place) => {
  const tally = { shown: 0, hidden: 0 };
  for (let seed = 0; seed < 2; seed++) {
    const random = seeded(seed);
    const storage = await place.open({ options: { sharedDatabase: seed === 0 } });
    const rows = random.times(20, (index) => ({ id: index + 1, ...randomFields(random) }));
    const table = await createTable(storage, "items", {
      id: "integer primary key",
      stock: "integer",
      state: "text collate nocase",
      published: "integer",
      dueAt: "integer",
      tags: "text",
    }, rows);
    const w = world(storage.store);
    const { step } = randomHistory(random, w);
    await w.groups.create({ id: "sales", name: "Sales" });
    await w.groups.addMembers("sales", ["u1", { user: "u2", roles: ["lead"] }]);
    for (let turn = 0; turn < (place.kind === "d1" ? 15 : 120); turn++) {
      await step();
      const rule = build(randomRule(random, { callbacks: false }));
      const rules = random.chance(0.2) ? {} : { [VIEW[0]]: anyOf(rule, granted()) };
      const baseline = random.pick([{ anyone: VIEW }, { signedIn: VIEW }, {}]);
      const policy = policyWith(rules, { baseline });
      const { authz } = world(w.store, { policy, now: () => w.clock.now });
      for (const id of USERS) {
        const user = random.chance(0.1) ? null : { id, ...randomFields(random) };
        const expected = idsOf(await authz.for(user).filter(VIEW[0], rows));
        const condition = await authz.for(user).condition(VIEW[0]);
        const found = await idsWhere(storage, table, condition, {
          types: { dueAt: "milliseconds" },
        });
        assertEquals(found, expected, `seed ${seed}, turn ${turn}, ${id}`);
        tally.shown += expected.length;
        tally.hidden += rows.length - expected.length;
      }
    }
  }
  assert(tally.shown > 200 && tally.hidden > 200, JSON.stringify(tally));
});

/** The same conditions as for a user with too many roles to read, which the query then finds. */
function pastSweepLimit(store) {
  const backend = store["~store"];
  async function holdings(request) {
    const { resources, extent } = request.sweep ?? {};
    if (extent !== "bounded") return await backend.holdings(request);
    return { ...await backend.holdings({ ...request, sweep: undefined }), overflowed: resources };
  }
  return { "~store": { ...backend, holdings } };
}

testOn(SQLITE, "lists through roles and parents agree with a model", async (place) => {
  let [shown, stored] = [0, 0];
  const seeds = place.kind === "d1" ? 4 : 12;
  for (let seed = 0; seed < seeds; seed++) {
    const data = randomWorld(seed);
    const storage = await place.open({ options: { sharedDatabase: seed % 4 < 3 } });
    const { authz, model } = await buildWorld(
      data,
      seed % 2 ? pastSweepLimit(storage.store) : storage.store,
    );
    const [key, link] = [["integer", "integer"], ["text", ""], ["", "text"]][seed % 3];
    const tables = {};
    for (const [resource, parents] of Object.entries(PARENTS)) {
      const links = Object.values(parents);
      const columns = Object.fromEntries(links.map((f) => [f, f === "teamIds" ? "text" : link]));
      const all = { id: `${key} primary key`, open: "integer", ...columns };
      const types = links.map((f) => [f, f === "teamIds" ? "json" : link || "integer"]);
      tables[resource] = {
        name: await createTable(storage, resource, all, data.rows[resource]),
        types: seed % 8 < 2 ? Object.fromEntries(types) : {},
      };
    }
    for (const user of [null, ...data.users]) {
      const access = authz.for(user);
      for (const permission of PERMISSIONS) {
        const [resource] = permission.split(".");
        const expected = idsOf(data.rows[resource].filter((r) => model.can(user, permission, r)));
        const condition = await access.condition(permission);
        const { name, types } = tables[resource];
        const found = await idsWhere(storage, name, condition, { tables, types });
        assertEquals(found.map(Number), expected, `seed ${seed}, ${user?.id}, ${permission}`);
        shown += expected.length;
        stored += JSON.stringify(condition).includes('"roles"');
      }
    }
  }
  assert(shown > seeds * 10 && stored > seeds, `${shown} rows, ${stored} subqueries for roles`);
});

const UUID = "0a0b0c0d-0000-4000-a000-000000000007";
const VALUES = [
  ...[7, -7, 0, 7.5, 0.1 + 0.2, 10, 1e21],
  ...["7", "007", "7.5", "1e1", " 7", "-0", "", "a", "A", "a ", "[7", UUID, UUID.toUpperCase()],
];

testOn(SQLITE, "no affinity or collation makes SQL differ from a check", async (place) => {
  const storage = await place.open();
  const kinds = ["integer", "real", "numeric", "text", "text collate nocase", "collate rtrim"];
  for (const [index, kind] of kinds.entries()) {
    const table = `${storage.name}_${index}`;
    await storage.run(`create table ${table} (id integer primary key, value ${kind})`);
    await storage.run(`create index ${table}_value on ${table} (value)`);
    const slots = VALUES.map((value) => Number.isSafeInteger(value) ? "(cast(? as int))" : "(?)");
    await storage.run(`insert into ${table} (value) values (null), ${slots}`, ...VALUES);
    const rows = await storage.run(`select * from ${table}`);
    const values = place.kind === "d1" ? [7, "007", "a", UUID] : [...VALUES, "7.50", 7n];
    const conditions = values.flatMap((value) => [
      where({ value }),
      where({ value: { in: [value, "x", "y", 98, 99] } }),
      where({ value: { lte: value } }),
      where({ value: { gt: value } }),
      { kind: "ids", field: "value", ids: [`${value}`] },
    ]);
    for (const condition of conditions.flatMap((one) => [one, not(one)])) {
      const { text, values } = toSqlText(condition);
      assertEquals(
        await idsWhere(storage, table, condition),
        idsOf(rows.filter(toPredicate(condition))),
        `${kind}: ${text} with ${JSON.stringify(values)}`,
      );
    }
  }
});

testOn(
  SQLITE,
  "dates compare as their column keeps them, and unknown stays unknown",
  async (place) => {
    const storage = await place.open();
    const noon = Date.UTC(2026, 0, 1, 12);
    const table = await createTable(
      storage,
      "items",
      { id: "int", a: "int", b: "int", c: "text" },
      [
        { id: 1, a: noon, b: noon / 1000, c: "2026-01-01T12:00:00.000Z" },
        { id: 2, a: noon + 1000, b: noon / 1000 + 1, c: "2026-01-01 12:00:01" },
        { id: 3, a: "soon", b: "soon", c: "soon" },
        { id: 4 },
      ],
    );
    const types = { a: "milliseconds", b: "seconds", c: "iso" };
    for (const field of Object.keys(types)) {
      const ids = (test, wrap = (one) => one) =>
        idsWhere(storage, table, wrap(where({ [field]: test })), { types });
      const [exact, later] = [new Date(noon), new Date(noon + 1)];
      assertEquals([await ids(exact), await ids(later), await ids({ gte: later })], [[1], [], [2]]);
      assertEquals([await ids({ lt: later }, not), await ids({ ne: noon })], [[2, 4], [4]]);
    }
    assertThrows(() => toSqlText(where({ a: new Date() })), PosternError, '"milliseconds"');
    assertThrows(() => toSqlText(allOf(), { types: { a: "date" } }), PosternError, 'type "date"');
  },
);

testOn(
  SQLITE,
  "values are bound, and a misspelt column is an error, not a string",
  async (place) => {
    const storage = await place.open();
    const table = await createTable(storage, "items", { id: "int", '"o`d""d?1"': "text" }, [
      { id: 1, '"o`d""d?1"': "'; --" },
      { id: 2, '"o`d""d?1"': "\ufffd" },
    ]);
    const ids = (condition) => idsWhere(storage, table, condition, { columns: { odd: 'o`d"d?1' } });
    assertEquals([await ids(where({ odd: "'; --" })), await ids(where({ odd: "\ud800" }))], [
      [1],
      [],
    ]);
    await assertRejects(() => ids(not(where({ ownr: 5 }))), Error, "no such column");
    const many = Array.from({ length: 5000 }, (_, index) => index + 2);
    assertEquals(await ids(where({ id: { in: many } })), [2]);
    const alternatives = many.slice(0, 150).map((id) =>
      where({ odd: id === 9 ? "'; --" : `x${id}` })
    );
    assertEquals(await ids(anyOf(...alternatives)), [1]);
  },
);

testOn(SQLITE, "a list refuses a store of another format, as a check does", async (place) => {
  const storage = await place.open();
  const table = await createTable(storage, "items", { id: "int" }, [{ id: 1 }]);
  const condition = await world(storage.store).authz.for({ id: 1 }).condition(VIEW[0]);
  await storage.run(`update ${storage.prefix}state set format = 99`);
  await assertRejects(() => idsWhere(storage, table, condition), Error, "has format 99");
});

testOn(SQLITE, "the list of a user's tasks scans no table", async (place) => {
  const storage = await place.open();
  const { authz, give, rows } = tracker(storage.store);
  await give("buyer", "member", { org: 1 });
  const id = "integer primary key";
  const projects = { id, orgId: "int", private: "int", archived: "int" };
  const project = await createTable(storage, "projects", projects, rows.project);
  const task = await createTable(storage, "tasks", { id, projectId: "int" }, rows.task);
  await storage.run(`create index ${project}_org on ${project} (org_id)`);
  await storage.run(`create index ${task}_project on ${task} (project_id)`);
  const past = tracker(pastSweepLimit(storage.store)).authz;
  for (const access of [authz.for({ id: "buyer" }), past.for({ id: "buyer" })]) {
    const condition = await access.condition("task.view");
    assertEquals(await idsWhere(storage, task, condition, { tables: { project } }), [111]);
    const { text, values } = toSqlText(condition, { tables: { project } });
    const plan = await planOf(
      storage,
      `select * from ${task} where ${text} order by id limit 50`,
      values,
    );
    assertMatch(plan, /SEARCH \w+_tasks USING (COVERING )?INDEX \w+_project/);
    assertEquals(plan.match(/^SCAN (\w+_tasks|postern \d+|g)\b.*/gm), null, plan);
  }
});
