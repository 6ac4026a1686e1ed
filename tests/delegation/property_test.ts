import { assert } from "@std/assert";
import { createAuthz, memoryStore, PermissionDenied, PosternError } from "@postern/authz";
import { seeded } from "../support/random.ts";
import {
  build,
  loadersOf,
  PERMISSIONS,
  randomWorld,
  RESOURCES,
  toOn,
} from "../support/role_world.ts";

function randomWrite(random, world) {
  const user = () => random.pick(world.users).id;
  const group = () => random.pick(world.groups).id;
  const id = () => 1 + random.below(5);
  const expiresAt = random.chance(0.5)
    ? new Date(world.now + random.pick([500, 1000, 2000]))
    : null;
  const to = random.chance(0.6)
    ? { user: user() }
    : random.pick(["signedIn", "anyone", { group: group() }, {
      group: group(),
      reach: random.pick(["subtree", "upstream", "siblings"]),
    }]);
  // Near what exists, or nearly every write would be refused.
  const near = random.pick(world.grants.filter(({ role }) => role));
  const on = toOn(
    near && random.chance(0.6) ? near.on : { resource: random.pick(RESOURCES), id: id() },
  );
  const roles = [random.pick([...Object.keys(world.roles), "viewer", "custom0", "custom1"])];
  const permissions = [random.pick(PERMISSIONS)];
  return random.pick([
    (as) => as.grant({ to, roles, on, expiresAt }),
    (as) => as.grant({ to, roles, on, expiresAt }),
    (as) => as.setRoles({ to, roles, on, expiresAt }),
    (as) => as.revoke({ to, roles, on }),
    (as) => as.grant({ to, permissions, object: id(), expiresAt }),
    (as) => as.grant({ to, permissions, expiresAt }),
    (as) => as.roles.update(`custom${random.below(3)}`, { gives: permissions }),
    (as) => as.groups.addMember(group(), user(), { expiresAt }),
    (as) => as.groups.move(group(), random.chance(0.2) ? null : group()),
    (as) => as.groups.delete(group()),
    (as) => as.forgetUser(user()),
    (as) =>
      as.assign({
        resource: "doc",
        object: id(),
        group: group(),
        sharing: { owner: [], group: ["view"], upstream: ["view"], siblings: [] },
      }),
  ]);
}

/** By user: all that they hold, on each object and type, now and at later times. */
async function holdings(world, policy, store) {
  const held = new Map([null, ...world.users].map((user) => [user, new Set()]));
  for (const later of [0, 700, 1500, 1e9]) {
    const authz = createAuthz({
      policy,
      store,
      loadMany: loadersOf(world),
      now: () => world.now + later,
    });
    for (const [user, all] of held) {
      const access = authz.for(user);
      for (const permission of PERMISSIONS) {
        if (await access.can(permission)) all.add(`${permission} at ${later}`);
        for (
          const { id } of await access.filter(permission, world.rows[permission.split(".")[0]])
        ) {
          all.add(`${permission} on ${id} at ${later}`);
        }
      }
    }
  }
  return held;
}

Deno.test("after any writes through authz.as, nobody holds anything that the writer did not", async () => {
  let gains = 0;
  for (let seed = 0; seed < 25; seed++) {
    const random = seeded(1000 + seed);
    // Without rules, to be allowed is to hold.
    const world = { ...randomWorld(seed), rules: {} };
    const store = memoryStore();
    const { authz } = await build(world, store);
    let before = await holdings(world, authz.policy, store);
    for (let step = 0; step < 40; step++) {
      const writer = random.pick(world.users);
      try {
        await randomWrite(random, world)(authz.as(authz.for(writer)));
      } catch (error) {
        if (error instanceof PermissionDenied || error instanceof PosternError) continue;
        throw error;
      }
      const after = await holdings(world, authz.policy, store);
      for (const [user, all] of after) {
        for (const gained of all.difference(before.get(user))) {
          gains++;
          assert(
            before.get(writer).has(gained),
            `seed ${seed}, step ${step}: ${user?.id} got ${gained}`,
          );
        }
      }
      before = after;
    }
  }
  assert(gains > 300, `only ${gains} gains`);
});
