// The release deletes rows from Redis without knowing of the indexes that roles and `within` add.
import { assertEquals } from "@std/assert";
import { loadRelease, releasedStore } from "../support/released.ts";
import { testOn } from "../support/stores.ts";
import { tracker } from "../support/tracker.ts";

const release = await loadRelease();
const DAY = 86_400_000;
const range = (length) => Array.from({ length }, (_, index) => index + 1);

function test(name, run) {
  testOn(["redis"], name, async (place) => {
    const opened = await place.open();
    const clock = { now: Date.UTC(2030, 0, 1) };
    const options = { journal: { retentionDays: 1 }, now: () => clock.now };
    const old = release.createAuthz({
      policy: release.definePolicy({
        resources: { org: release.resource(), project: release.resource() },
      }),
      store: releasedStore(release, opened),
      ...options,
    });
    const keys = async (pattern) =>
      (await opened.redis.keys(`${opened.name}:${pattern}`))
        .map((key) => key.slice(opened.name.length + 1)).sort();
    await run({ ...tracker(opened.store, options), store: opened.store, old, clock, keys });
  });
}

async function team(authz) {
  await authz.groups.create({ id: "team", name: "Team" });
  await authz.groups.addMember("team", "worker");
}

for (const reach of [undefined, "subtree", "upstream"]) {
  test(`a group's role that the release deleted stays deleted, reach ${reach}`, async (w) => {
    const { authz, old, may, clock } = w;
    const to = { group: reach === "upstream" ? "sub" : "team", reach };
    const create = async () => {
      await team(authz);
      await authz.groups.create({ id: "sub", name: "Sub", parent: "team" });
    };
    const grant = (expiresAt?) => authz.grant({ to, roles: ["admin"], on: { org: 1 }, expiresAt });
    const allowed = () => may("worker", "task.delete", 111);
    await create();
    await grant();
    clock.now += 400 * DAY;
    await old.journal.purge();
    assertEquals(await allowed(), true);

    await old.forget("org", 1);
    assertEquals(await allowed(), false);
    // The hint that was left has no expiry, and must not lend that to a new grant.
    await grant(new Date(clock.now + 1000));
    assertEquals(await allowed(), true);
    clock.now += 2000;
    assertEquals(await allowed(), false);

    await grant();
    await old.groups.delete("team", { subtree: true });
    await create();
    assertEquals(await allowed(), false);
  });
}

test("migrate drops the hints of deleted roles, which a sweep would count", async (w) => {
  const { authz, old, store, may } = w;
  await team(authz);
  await authz.groups.create({ id: "gone", name: "Gone", parent: "team" });
  await authz.grantMany([
    { to: { group: "team" }, roles: ["viewer"], on: { org: 1 } },
    ...range(1200).map((org) => (
      { to: { group: "gone", reach: "upstream" }, roles: ["admin"], on: { org } }
    )),
  ]);
  await old.groups.delete("gone");
  const sweep = { resources: ["org"], extent: "bounded" };
  const state = async () => [
    (await store["~store"].holdings({ userId: "worker", objects: [], sweep })).overflowed,
    await may("worker", "task.view", 111),
    await may("worker", "task.delete", 111),
  ];
  assertEquals(await state(), [["org"], true, false]);
  await store.migrate();
  assertEquals(await state(), [[], true, false]);
});

test("a custom role that the release deleted gives nothing, nor does its id's next owner", async (w) => {
  const { authz, old, store, give, may, keys } = w;
  const create = (org) =>
    authz.roles.create({ id: "clerk", label: "Clerk", of: { org }, gives: ["project.budget"] });
  await create(1);
  for (const user of ["stays", "leaves"]) await give(user, "clerk", { project: 11 });
  await old.forgetUser("leaves");
  await old.forget("org", 1);
  const rows = await store["~store"].query({ table: "grants", where: { action: "custom.clerk" } });
  assertEquals(rows.map(({ userId }) => userId), ["stays"]);
  const carrier = authz.for({ id: "carrier", carried: [{ role: "clerk", on: { org: 1 } }] });
  assertEquals([
    await authz.roles.get("clerk"),
    await may("stays", "project.budget", 11),
    await carrier.can("project.budget", { id: 11, orgId: 1 }),
  ], [null, false, false]);

  await create(1);
  for (const user of ["stays", "leaves"]) {
    assertEquals(await may(user, "project.budget", 11), false);
  }
  await authz.roles.delete("clerk");
  assertEquals(await keys("grants:*"), []);
});

test("entries that the release purged leave a tenant's history, and then its index", async (w) => {
  const { authz: { journal }, old, clock, keys } = w;
  const print = (objectId) => journal.record({ action: "print", resource: "task", objectId });
  const history = async (org) =>
    (await journal.query({ within: { org } })).entries.map(({ objectId }) => objectId);
  for (const task of [111, 121, 211]) await print(task);
  clock.now += 2 * DAY;
  await print(111);
  await old.journal.purge();
  assertEquals([await history(1), await history(2)], [["111"], []]);

  await journal.purge();
  assertEquals(
    await keys("journal:within:*"),
    ["org.1", "project.11", "task.111"].map((place) => `journal:within:${place}`),
  );
  assertEquals(await history(1), ["111"]);
  clock.now += 2 * DAY;
  await journal.purge();
  assertEquals([await keys("journal:within:*"), await keys("journal:places")], [[], []]);
});
