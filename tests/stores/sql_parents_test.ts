import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import {
  anyOf,
  createAuthz,
  definePolicy,
  hasRole,
  parent,
  PosternError,
  resource,
  userType,
  where,
} from "@postern/authz";
import { toSql, toSqlText } from "@postern/authz/postgres";
import { modelOf } from "../support/role_model.ts";
import { build, PERMISSIONS, randomWorld } from "../support/role_world.ts";
import { appDatabase, fillTables, overflow, uuid, withIds } from "../support/sql_lists.ts";
import { testOn } from "../support/stores.ts";

const STORES = ["memory", "postgres", "redis"];
const upper = (n) => uuid(n).toUpperCase();
const KEYS = [
  { keyType: "int4", id: (n) => n },
  { keyType: "uuid", id: upper },
  { keyType: "text", id: uuid, key: upper, link: (n) => n % 2 ? uuid(n) : upper(n) },
  { keyType: "int8", id: (n) => `${9007199254740992n + BigInt(n)}` },
  { keyType: "text", id: (n) => `{"k,\\${n}'` },
  { keyType: "int4", linkType: "varchar", id: String },
  { keyType: "uuid", linkType: "text", id: uuid, link: upper },
];

async function compareLists(place, sql, seed, { crowded = false } = {}) {
  const world = randomWorld(seed);
  const model = modelOf(world);
  const keys = KEYS[seed % KEYS.length];
  const typed = withIds(world, keys);
  const options = place.kind === "postgres" ? { sharedDatabase: seed % 4 !== 3 } : {};
  const { authz } = await build(typed, (await place.open({ options })).store);
  if (crowded) await overflow(authz, "u1");
  const tables = await fillTables(sql, typed, keys);
  const seen = { rows: 0, text: "" };
  for (const index of crowded ? [1, 2] : [-1, 0, 1, 2, 3]) {
    const access = authz.for(typed.users[index] ?? null);
    for (const permission of PERMISSIONS) {
      const [name] = permission.split(".");
      const expected = world.rows[name]
        .filter((row) => model.can(world.users[index] ?? null, permission, row));
      const condition = structuredClone(await access.condition(permission));
      const test = toSql(sql, condition, { tables, ...seed % 2 && { table: `${name}s` } });
      const rows = await sql`select n from ${sql(`${name}s`)} where ${test} order by n`;
      assertEquals(
        rows.map(({ n }) => n),
        expected.map(({ id }) => id),
        `seed ${seed}, user ${index}, ${permission}`,
      );
      seen.rows += rows.length;
      seen.text += JSON.stringify(condition);
    }
  }
  return seen;
}

testOn(STORES, "SQL lists agree with a model of roles, with keys of any type", async (place) => {
  const sql = appDatabase(place);
  const first = STORES.indexOf(place.kind) * 100;
  const count = Number(Deno.env.get("SEEDS") ?? (place.kind === "redis" ? 2 : 7));
  let rows = 0;
  for (let seed = first; seed < first + count; seed++) {
    rows += (await compareLists(place, sql, seed)).rows;
  }
  assert(rows > count * 20 && rows < count * 200, `${rows} rows`);
});

testOn(STORES, "SQL lists agree for a user with more roles than one read brings", async (place) => {
  const { text } = await compareLists(place, appDatabase(place), 14, { crowded: true });
  assertEquals(text.includes('"stored":'), place.kind === "postgres");
});

function nested(rules = {}, resources = {}) {
  return definePolicy({
    user: userType({ roles: (user) => user.held ?? [] }),
    resources: {
      org: resource(),
      folder: resource({ parents: { org: "orgId", folder: "parentId" } }),
      ...resources,
    },
    roles: { viewer: ["folder.view"] },
  }).rules(rules);
}
const viewerOf = (on) => ({ id: "reader", held: [{ role: "viewer", on }] });

testOn(["postgres"], "resources inside each other make one recursive query", async (place) => {
  const sql = appDatabase(place);
  await sql`create temp table "Dir" (key int, "Org" int, parent_id int, box_id text)`;
  await sql`create temp table boxes (id text, folder_ids int[])`;
  await sql`insert into "Dir" values (1, 7, null, 'b'), (2, null, null, 'a'), (3, null, 2, null),
    (4, null, null, 'b'), (5, null, 6, 'c'), (6, 8, 5, null), (7, null, null, '')`;
  await sql`insert into boxes values ('a', '{9,1}'), ('b', '{3}'), ('c', '{5}'), ('', '{1}')`;
  const policy = nested({}, {
    folder: resource({ id: "key", parents: { org: "orgId", folder: "parentId", box: "boxId" } }),
    box: resource({ parents: { folder: "folderIds" } }),
  });
  const access = createAuthz({ policy }).for(viewerOf({ org: 7 }));
  const columns = { orgId: "Org" };
  const tables = { folder: { name: "Dir", columns }, box: "boxes" };
  const test = toSql(sql, await access.condition("folder.view"), { columns, tables });
  const rows = await sql`select key from "Dir" where ${test} order by key`;
  assertEquals(rows.map(({ key }) => key), [1, 2, 3, 4]);
});

testOn(["memory", "postgres"], "a link that cannot hold ids is refused by name", async (place) => {
  const sql = appDatabase(place);
  const authz = createAuthz({ policy: nested(), store: (await place.open()).store });
  const condition = await authz.for(viewerOf({ org: 7 })).condition("folder.view");
  await sql`create temp table folders as select 1 id, '[7]'::jsonb org_id, 0 parent_id`;
  const test = toSql(sql, condition, { tables: { folder: "folders" } });
  await assertRejects(async () => await sql`select from folders where ${test}`, Error, "org_id");
});

Deno.test("a table that is missing or malformed is named", async () => {
  const access = createAuthz({ policy: nested() }).for(viewerOf({ org: 7 }));
  const condition = await access.condition("folder.view");
  for (
    const [tables, words] of [
      [undefined, "tables: { folder:"],
      [{ org: "orgs" }, "tables: { folder:"],
      [{ folder: {} }, "toDrizzle"],
      [{ folder: { name: "folders", column: {} } }, '"column"'],
      [{ folder: { name: "folders", columns: { id: "f.id" } } }, '"f.id"'],
      ["folders", "Invalid tables"],
    ]
  ) assertThrows(() => toSqlText(condition, { tables }), PosternError, words);
  assert(toSqlText(condition, { tables: { folder: "folders" } }).text.includes("now()"));
});

Deno.test("a rule that asks for its own permission on a parent has no condition", async () => {
  const policy = nested({ "folder.view": anyOf(where({ a: 1 }), parent("folder", "folder.view")) });
  await assertRejects(
    () => createAuthz({ policy }).for(viewerOf({ org: 7 })).condition("folder.view"),
    PosternError,
    "asks for that same permission",
  );
});

testOn(["memory", "postgres"], "a list through parents reads by index", async (place) => {
  const sql = appDatabase(place);
  const policy = definePolicy({
    resources: {
      org: resource(),
      project: resource({ parents: { org: "orgId" } }),
      task: resource({ parents: { project: "projectId" } }),
    },
    roles: { viewer: ["project.view", "task.view"], admin: ["viewer"] },
  }).rules({
    "project.view": anyOf(where({ private: false }), hasRole("admin")),
    "task.view": parent("project", "project.view"),
  });
  for (const [type, id] of [["int8", String], ["uuid", uuid], ["text", upper]]) {
    const of = (n) => {
      const text = `'${id(0).slice(0, 24)}' || lpad((${n})::text, 12, '0')`;
      return `(${type === "int8" ? n : text})::${type}`;
    };
    await sql.unsafe(`
      create temp table projects as select ${of("n")} id, ${of("n / 4")} org_id, n % 2 = 0 private
        from generate_series(0, 9999) n;
      create temp table tasks as select ${of("n")} id, ${of("n / 2")} project_id
        from generate_series(0, 49999) n;
      create unique index on projects (id); create index on projects (org_id);
      create unique index on tasks (id); create index on tasks (project_id); analyze projects, tasks`);
    const authz = createAuthz({ policy, store: (await place.open()).store });
    const to = { user: "reader" };
    await authz.grant({ to, roles: ["viewer"], on: { org: id(7).toLowerCase() } });
    // It makes the test an OR, which only the store's own database can serve from indexes.
    if (place.kind === "postgres") {
      await authz.grant({ to, roles: ["viewer"], on: { task: id(3) } });
    }
    const condition = await authz.for({ id: "reader" }).condition("task.view");
    const test = () => toSql(sql, condition, { tables: { project: "projects" } });
    const rows = await sql`select id from tasks where ${test()} order by id`;
    assertEquals(rows.map((row) => row.id), [58, 59, 62, 63].map(id));
    const plan = (await sql`explain select * from tasks where ${test()}`.values()).join("\n");
    assertEquals(plan.match(/.*Seq Scan on (tasks|projects).*/g), null, type);
    await sql`drop table projects, tasks`;
  }
});
