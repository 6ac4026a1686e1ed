import { assert, assertEquals } from "@std/assert";
import { build, PERMISSIONS, randomWorld } from "../../support/role_world.ts";
import { PLAIN, testOn } from "../../support/stores.ts";

const idsOf = (rows) => rows.map(({ id }) => id);

async function compareChecks(world, { authz, model }, user) {
  const shared = authz.for(user);
  let allows = 0;
  for (const permission of PERMISSIONS) {
    const rows = world.rows[permission.split(".")[0]];
    const expected = idsOf(rows.filter((row) => model.can(user, permission, row)));
    const at = `seed ${world.seed}, ${user?.id}, ${permission}`;
    allows += expected.length;
    assertEquals(idsOf(await authz.for(user).filter(permission, rows)), expected, at);
    assertEquals(await shared.can(permission), model.can(user, permission), at);
    for (const row of rows) {
      const { allowed, held } = await shared.explain(permission, row);
      assertEquals([allowed, !!held], [
        expected.includes(row.id),
        model.holds(user, permission, row),
      ], at);
      assertEquals(await shared.can(permission, row), allowed, at);
    }
    const ready = authz.for(user);
    await ready.preload(permission, rows);
    assertEquals(idsOf(rows.filter((row) => ready.canSync(permission, row))), expected, at);
  }
  return allows;
}

async function compareHolders(world, { authz, model }, permission, row) {
  const found = new Set();
  let part = { next: null };
  do {
    const object = row.id % 2 ? row : row.id;
    part = await authz.holders({ permission, object, limit: 3, cursor: part.next });
    for (const { user } of part.items) found.add(user);
  } while (part.next);
  const at = `seed ${world.seed}, ${permission} on ${row.id}`;
  const holds = (user) => model.holds(user, permission, row, true);
  assertEquals(
    part.everyone,
    holds(null) ? "anyone" : holds({ id: "stranger" }) ? "signedIn" : null,
    at,
  );
  if (!part.everyone) assertEquals([...found].sort(), idsOf(world.users.filter(holds)), at);
}

testOn(PLAIN, "checks, explanations and holders agree with a model of roles", async (place) => {
  let allows = 0;
  const seeds = place.kind === "memory" ? 60 : 6;
  for (let seed = 0; seed < seeds; seed++) {
    const world = randomWorld(seed);
    const built = await build(world, (await place.open()).store);
    for (const user of [null, ...world.users]) allows += await compareChecks(world, built, user);
    for (const [index, permission] of PERMISSIONS.entries()) {
      const rows = world.rows[permission.split(".")[0]];
      await compareHolders(world, built, permission, rows[(seed + index) % rows.length]);
    }
  }
  assert(allows > seeds * 20 && allows < seeds * 200, `${allows} allows`);
});
