import { assert, assertEquals } from "@std/assert";
import { createAuthz, memoryStore } from "@postern/authz";
import { modelOf, PARENTS } from "../support/role_model.ts";
import { build, PERMISSIONS, policyOf, randomWorld } from "../support/role_world.ts";
import { openRows, testRows } from "../support/rows.ts";
import { uuid, withIds } from "../support/sql_lists.ts";
import { withoutStore } from "../support/tenant_world.ts";

const IDS = { integer: (n) => n, uuid, text: (n) => `{"k,\\${n}'?` };
const STORES = ["in the same database", "in memory", "absent"];
const TABLES = Object.fromEntries(
  Object.entries(PARENTS).map(([name, links]) => [name, {
    id: "id",
    open: "boolean",
    ...Object.fromEntries(
      Object.values(links).map((field) => [field, field.endsWith("Ids") ? "ids" : "id"]),
    ),
  }]),
);

async function compare(place, kind, seed, ids, store) {
  const world = store === "absent" ? withoutStore(randomWorld(seed)) : randomWorld(seed);
  const [model, typed] = [modelOf(world), withIds(world, { id: IDS[ids] })];
  const app = await openRows(place, kind, {
    tables: TABLES,
    data: typed.rows,
    ids,
    client: { max: 2 },
  });
  const options = { rows: app.rows, loadMany: undefined };
  const { authz } = store === "absent"
    ? { authz: createAuthz({ ...options, policy: policyOf(typed), now: () => world.now }) }
    : await build(typed, store === "in memory" ? memoryStore() : await app.openStore(), options);
  let shown = 0;
  for (const permission of PERMISSIONS) {
    const [name] = permission.split(".");
    const rows = await app.all(name);
    for (const index of [1, 2]) {
      const access = () => authz.for(typed.users[index]);
      const one = access();
      const answers = await Promise.all(rows.map((row) => one.can(permission, row)));
      const found = [
        rows.filter((_, at) => answers[at]),
        await access().filter(permission, rows),
        await app.list(name, await access().condition(permission)),
      ];
      const expected = world.rows[name]
        .filter((row) => model.can(world.users[index], permission, row))
        .map(({ id }) => IDS[ids](id));
      assertEquals(
        found.map((rows) => rows.map(({ id }) => id).sort()),
        [expected, expected, expected],
        `seed ${seed}, ${ids} keys, store ${store}, user ${index}, ${permission}`,
      );
      shown += expected.length;
    }
  }
  return shown;
}

testRows("can, filter and lists agree with a model of roles", async (place, kind) => {
  // Each set-up starts elsewhere, so that together they pair every type of key with every store.
  const first = 3 * (place.kind.length + kind.length);
  const count = Number(Deno.env.get("SEEDS") ?? 3);
  let shown = 0;
  for (let seed = first; seed < first + count; seed++) {
    const store = STORES[(seed + Math.floor(seed / 3)) % 3];
    shown += await compare(place, kind, seed, Object.keys(IDS)[seed % 3], store);
  }
  assert(shown > count * 5, `${shown} rows`);
});
