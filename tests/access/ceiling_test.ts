import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import {
  createAuthz,
  definePolicy,
  memoryStore,
  PermissionDenied,
  resource,
  userType,
} from "@postern/authz";
import { modelOf } from "../support/role_model.ts";
import { build, RESOURCES, toOn } from "../support/role_world.ts";
import { seeded } from "../support/random.ts";
import { openRows, testRows } from "../support/rows.ts";
import { CHECKED, KEYS, TABLES, tenantWorld } from "../support/tenant_world.ts";

const idsOf = (rows) => rows.map(({ id }) => id).sort();

testRows(
  "a ceiling leaves just what is at or beneath it, in checks and in lists",
  async (place, kind) => {
    let shown = 0;
    for (let seed = 0; seed < (kind === "memory" ? 8 : 2); seed++) {
      const whole = tenantWorld(seed);
      const world = seed % 2
        ? { ...whole, closed: {}, entries: [] }
        : { ...whole, closed: { project: { when: { private: true }, except: [] } } };
      const app = await openRows(place, kind, {
        tables: TABLES,
        keys: KEYS,
        data: world.rows,
        client: { connection: { jit: "off" } },
      });
      const { authz } = await build(world, memoryStore(), { rows: app.rows, loadMany: undefined });
      const [model, random] = [modelOf(world), seeded(seed)];
      for (const permission of CHECKED) {
        const [name] = permission.split(".");
        const top = {
          resource: random.pick(["org", "org", ...RESOURCES]),
          id: 1 + random.below(5),
        };
        const [user, superuser] = [random.pick(world.users), random.chance(0.5)];
        const access = authz.for({ ...user, superuser, within: toOn(top) });
        const expected = idsOf(
          world.rows[name].filter((row) =>
            (superuser || model.can(user, permission, row)) &&
            model.chain(name, row).some(({ resource, id }) =>
              resource === top.resource && id === top.id
            )
          ),
        );
        assertEquals(
          idsOf(await access.filter(permission, await app.all(name))),
          expected,
          `${seed} ${permission}`,
        );
        assertEquals(
          idsOf(await app.list(name, await access.condition(permission))),
          expected,
          `${seed} ${permission}`,
        );
        assert(!await access.can(permission));
        shown += expected.length;
      }
    }
    assert(shown > 0);
  },
  (kind, setup) => kind !== "drizzle" && setup !== "d1",
);

async function open() {
  const policy = definePolicy({
    user: userType({ within: (user) => user.within }),
    resources: {
      org: resource(),
      project: resource({ parents: { org: "orgId" } }),
      task: resource({ parents: { project: "projectId" } }),
    },
    roles: { admin: ["org.view", "task.view", "task.add", "task.change", "task.delete"] },
  });
  const project = [1, 2].map((id) => ({ id, orgId: id }));
  const authz = createAuthz({ policy, store: memoryStore(), loadMany: { project: () => project } });
  await authz.grant({ to: { user: "agent" }, roles: ["admin"], on: "everything" });
  return { authz, access: authz.for({ id: "agent", within: { org: 1 } }) };
}

Deno.test("a ceiling binds writes, giving and canSync, and explain names it", async () => {
  const { authz, access } = await open();
  const [inside, outside] = [1, 2].map((id) => ({ id, projectId: id }));
  await access.preload("task.view", [inside, outside]);
  assertEquals([inside, outside].map((task) => access.canSync("task.view", task)), [true, false]);
  const { step, reason } = await access.explain("task.view", outside);
  assertEquals([step, reason], [
    "scope",
    'The user may act only on org "1" and what is beneath it.',
  ]);
  assert(
    await access.canCreate("task", { projectId: 1 }) &&
      !await access.canCreate("task", { projectId: 2 }),
  );
  assert(!await access.canUpdate("task", inside, { projectId: 2 }, { handOver: true }));
  for (const one of [access, authz.for({ ...access.user, superuser: true })]) {
    const grant = (on) => authz.as(one).grant({ to: { user: "guest" }, roles: ["admin"], on });
    await grant({ project: 1 });
    for (const on of [{ project: 2 }, "everything"]) {
      await assertRejects(() => grant(on), PermissionDenied);
    }
    await assertRejects(() => authz.as(one).forgetUser("agent"), PermissionDenied);
  }
});

Deno.test("a ceiling that was never filled in is an error", async () => {
  const { authz } = await open();
  for (const within of [null, {}, { org: undefined }, { org: null }, { org: "" }, { orgs: 1 }]) {
    assertThrows(() => authz.for({ id: "agent", within }), Error);
  }
  assert(await authz.for({ id: "agent" }).can("task.view"));
});
