import { assert, assertEquals, assertRejects } from "@std/assert";
import * as v from "valibot";
import {
  allOf,
  createAuthz,
  createRecords,
  definePolicy,
  memoryTable,
  PosternError,
  resource,
  userType,
  where,
} from "@postern/authz";
import { postgresTable } from "@postern/authz/postgres";
import { redisTable } from "@postern/authz/redis";
import { PARENTS } from "../support/role_model.ts";
import { build, randomWorld } from "../support/role_world.ts";
import { fillTables } from "../support/sql_lists.ts";
import { testOn } from "../support/stores.ts";

const idsOf = (rows) => rows.map(({ id }) => id);

function schemaOf(name) {
  const link = (field) => v.nullish(field.endsWith("Ids") ? v.array(v.number()) : v.number());
  const links = Object.values(PARENTS[name]).map((field) => [field, link(field)]);
  return v.object({ n: v.nullish(v.number()), open: v.boolean(), ...Object.fromEntries(links) });
}

async function recordsOf({ sql, driver, redis, name: place }, world, authz, name, tables) {
  const table = sql
    ? postgresTable(driver ?? sql, `${place}.${name}s`, tables && { tables })
    : redis
    ? redisTable(redis, name, { prefix: place })
    : memoryTable();
  const records = createRecords({
    table,
    schema: schemaOf(name),
    id: "serial",
    authz,
    resource: name,
  });
  for (const row of sql ? [] : world.rows[name]) await records.create(row, { set: { id: row.id } });
  return records;
}

testOn(
  ["memory", "postgres", "pg", "redis"],
  "records agree with a model of roles",
  async (place) => {
    let shown = 0;
    for (let seed = 0; seed < (place.kind === "memory" ? 20 : 2); seed++) {
      const world = randomWorld(seed + 1);
      const joins = place.kind === "postgres" && seed % 2 === 0;
      const storage = await place.open();
      const { authz, model } = await build(world, storage.store, joins ? { loadMany: {} } : {});
      const tables = storage.sql &&
        await fillTables(storage.sql, world, { keyType: "int4" }, `${storage.name}.`);
      for (const name of ["project", "folder", "doc"]) {
        const records = await recordsOf(storage, world, authz, name, joins ? tables : undefined);
        for (const [n, user] of [null, ...world.users].entries()) {
          const permission = `${name}.${n % 2 ? "view" : "change"}`;
          const expected = idsOf(
            world.rows[name].filter((row) => model.can(user, permission, row)),
          );
          const condition = await authz.for(user).condition(permission);
          const at = `seed ${world.seed}, ${user?.id}, ${permission}`;
          assertEquals(idsOf(await records.list({ where: condition }).toArray()), expected, at);
          assertEquals(await records.count(structuredClone(condition)), expected.length, at);
          assertEquals(idsOf(await records.updateWhere(condition, { n })), expected, at);
          shown += expected.length;
        }
      }
    }
    assert(shown > 10, `${shown} rows`);
  },
);

Deno.test("records that cannot join refuse to load the parents of too many rows", async () => {
  const policy = definePolicy({
    user: userType({ roles: () => [{ role: "viewer", on: { org: 1 } }] }),
    resources: {
      org: resource(),
      project: resource({ parents: { org: "orgId" } }),
      task: resource({ parents: { project: "projectId" } }),
    },
    roles: { viewer: ["task.view"] },
  });
  const calls = [];
  const project = (ids) => (calls.push(ids), ids.map((id) => ({ id, orgId: id })));
  const access = createAuthz({ policy, loadMany: { project } }).for({ id: "reader" });
  const schema = v.object({ projectId: v.number() });
  const tasks = createRecords({ table: memoryTable(), schema, id: "serial" });
  for (let n = 0; n <= 10_000; n++) await tasks.create({ projectId: n % 5 });
  const visible = await access.condition("task.view");
  await assertRejects(() => tasks.count(visible), PosternError, '"tables"');
  const few = where({ id: { lte: 10 } });
  assertEquals(idsOf(await tasks.list({ where: allOf(few, visible) }).slice(0, 5)), [2, 7]);
  assertEquals(calls, [[0, 1, 2, 3, 4]]);
  const copied = allOf(few, structuredClone(visible));
  await assertRejects(() => tasks.count(copied), PosternError, '"authz"');
});
