import { assert, assertEquals } from "@std/assert";
import { createAuthz, memoryRows, memoryStore } from "@postern/authz";
import { modelOf } from "../support/role_model.ts";
import { build, policyOf } from "../support/role_world.ts";
import { openRows, testRows } from "../support/rows.ts";
import { uuid } from "../support/sql_lists.ts";
import { PLAIN, testOn } from "../support/stores.ts";
import {
  asTree,
  CHECKED,
  KEYS,
  TABLES,
  tenantWorld,
  withoutStore,
} from "../support/tenant_world.ts";

const IDS = { integer: (n) => n, uuid, text: (n) => `{"k,\\${n}'?` };
const STORES = ["in the same database", "in memory", "absent"];
const SEEDS = Number(Deno.env.get("SEEDS") ?? 0);

const idsOf = (rows) => rows.map(({ id }) => id).sort();

/** A few of these policies need more SQL than D1 takes, which must be said before it is sent. */
async function listed(app, name, condition) {
  try {
    return { list: await app.list(name, condition) };
  } catch (error) {
    if (app.isPostgres || !/too much for D1/.test(error.message)) throw error;
  }
}

async function compareChecks(world, authz, app, users) {
  const model = modelOf(world);
  let shown = 0;
  for (const permission of CHECKED) {
    const [name] = permission.split(".");
    const rows = await app.all(name);
    for (const user of users) {
      const access = () => authz.for(user);
      const where = async (test) => {
        const answers = await Promise.all(rows.map(test));
        return rows.filter((_, at) => answers[at]);
      };
      const found = {
        can: await where((row) => access().can(permission, row)),
        explain: await where(async (row) => (await access().explain(permission, row)).allowed),
        filter: await access().filter(permission, rows),
        ...app.list && await listed(app, name, await access().condition(permission)),
      };
      const expected = idsOf(world.rows[name].filter((row) => model.can(user, permission, row)));
      for (const [how, rows] of Object.entries(found)) {
        assertEquals(
          idsOf(rows),
          expected,
          `seed ${world.seed}, ${user?.id}, ${permission}, ${how}`,
        );
      }
      shown += expected.length;
    }
  }
  return shown;
}

async function compareHolders(world, authz, permissions) {
  const model = modelOf(world);
  const users = (ids) => world.users.filter(({ id }) => ids.includes(id));
  for (const permission of permissions) {
    for (const row of world.rows[permission.split(".")[0]]) {
      const query = { permission, object: row.id };
      const about = `seed ${world.seed}, ${permission} on ${row.id}`;
      const holders = new Set();
      let part;
      do {
        part = await authz.holders({ ...query, limit: 3, cursor: part?.next });
        for (const { user } of part.items) holders.add(user);
      } while (part.next);
      const holding = world.users.filter((user) => model.holds(user, permission, row, true));
      assertEquals(part.everyone ? idsOf(world.users) : [...holders].sort(), idsOf(holding), about);

      const { items } = await authz.whoCan({ ...query, users });
      const allowed = world.users.filter((user) => model.can(user, permission, row));
      const named = items.map(({ user }) => user);
      // Those who hold it only by what they carry, or as one of everyone, cannot be found.
      assertEquals(named.filter((id) => !idsOf(allowed).includes(id)), [], about);
      assertEquals(
        idsOf(allowed).filter((id) => holders.has(id) && !named.includes(id)),
        [],
        about,
      );
    }
  }
}

testRows("closed objects and roles from rows agree with the model", async (place, kind) => {
  const first = 3 * (place.kind.length + kind.length);
  const count = SEEDS || (kind === "memory" ? 24 : place.kind === "d1" ? 4 : 9);
  let shown = 0;
  for (let seed = first; seed < first + count; seed++) {
    const [ids, store] = [Object.keys(IDS)[seed % 3], STORES[(seed + Math.floor(seed / 3)) % 3]];
    const made = tenantWorld(seed, IDS[ids]);
    const whole = seed % 4 === 3 ? asTree(made) : made;
    const world = store === "absent" ? withoutStore(whole) : whole;
    // Each world has a client of its own, which stays open until the test ends.
    const client = { max: 2, idle_timeout: 1 };
    const settings = { tables: TABLES, keys: KEYS, data: world.rows, ids, client };
    const app = await openRows(place, kind, settings);
    // Postgres takes a new table for one of a thousand rows, and would spend minutes on JIT.
    if (app.isPostgres) await app.run(`analyze ${Object.values(app.names)}`);
    const options = { rows: app.rows, loadMany: undefined };
    const { authz } = store === "absent"
      ? { authz: createAuthz({ ...options, policy: policyOf(world), now: () => world.now }) }
      : await build(world, store === "in memory" ? memoryStore() : await app.openStore(), options);
    const users = kind === "memory" ? [...world.users, null] : world.users.slice(1, 3);
    shown += await compareChecks(world, authz, app, users);
    if (store === "absent" && world.entries.length === 0) continue;
    await compareHolders(world, authz, kind === "memory" ? CHECKED : ["doc.view"]);
  }
  assert(shown > count * 5, `${shown} rows`);
});

testOn(PLAIN, "they do so on every store", async (place) => {
  const world = tenantWorld(100 + place.kind.length);
  const options = { rows: memoryRows(world.rows), loadMany: undefined };
  const { authz } = await build(world, (await place.open()).store, options);
  await compareChecks(world, authz, { all: (name) => world.rows[name] }, world.users.slice(1, 3));
  await compareHolders(world, authz, ["folder.view", "doc.change"]);
});

Deno.test("closed objects, and roles on rows that a check loads anyway, need only loaders", async () => {
  for (let seed = 200; seed < 200 + (SEEDS || 8); seed++) {
    const whole = tenantWorld(seed);
    const world = { ...whole, entries: whole.entries.filter(({ on }) => !on) };
    const { authz } = await build(world, memoryStore());
    await compareChecks(world, authz, { all: (name) => world.rows[name] }, world.users);
    await compareHolders(world, authz, ["doc.view"]);
  }
});
