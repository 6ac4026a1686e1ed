// What roles cost on Upstash, which bills each command. docs/stores.md states these counts.
import { assert, assertEquals, assertRejects } from "@std/assert";
import { PosternError } from "@postern/authz";
import { redisStore } from "@postern/authz/redis";
import { meter } from "../support/redis_meter.ts";
import { testOn } from "../support/stores.ts";
import { tracker } from "../support/tracker.ts";

const test = (name, run) => testOn(["redis"], name, run);
const uuid = (n) => `3f2b8c1e-aaaa-4bbb-8ccc-${`${n}`.padStart(12, "0")}`;
const range = (length) => Array.from({ length }, (_, index) => index + 1);

/** Puts a user in the groups 1 to `count`, which are beneath the group 0. */
function joinMany(store, userId, count) {
  const ids = range(count).map(String);
  const changes = [
    {
      table: "groups",
      put: ["0", ...ids].map((id) => (
        { id, name: id, parent: +id ? "0" : "", path: [...new Set(["0", id])], type: "" }
      )),
    },
    {
      table: "memberships",
      put: ids.map((groupId) => ({ groupId, userId, roles: [], expiresAt: null })),
    },
  ];
  return store["~store"].write(true, () => Promise.resolve({ changes }));
}

/** With plain ids, and with UUIDs. */
const COUNTS = {
  check: [6, 7],
  hundred: [6, 7],
  thousandOrgs: [8, 9],
  custom: [8, 9],
  group: [10, 11],
  thousandGroups: [15, 16],
  checkAmongPublic: [7, 8],
  anonymous: [4, 5],
  grant: [17, 25],
  journalledGrant: [26, 34],
};

for (const [column, kind, id] of [[0, "plain", (n) => `${n}`], [1, "UUID", uuid]]) {
  test(`commands with roles stay at their stated counts, with ${kind} ids`, async (place) => {
    const { store } = await place.open();
    const count = meter(place);
    const loadMany = {
      org: (ids) => ids.map((id) => ({ id })),
      project: (ids) => ids.map((one) => ({ id: one, orgId: id(1), private: false })),
    };
    const { authz, give } = tracker(store, { loadMany });
    const journalled = tracker(store, { loadMany, journal: {} });
    const tasks = range(100).map((n) => ({ id: id(n), projectId: id(n) }));
    const check = (user, length = 1) =>
      count(async () => {
        const access = authz.for(user ? { id: id(user) } : null);
        assertEquals((await access.filter("task.view", tasks.slice(0, length))).length, length);
      });
    const on = { org: id(1) };
    const found = {};
    found.grant = await count(() => give(id(1), "member", on));
    found.journalledGrant = await count(() => journalled.give(id(6), "member", on));
    found.check = await check(1);
    found.hundred = await check(1, 100);

    await authz.grantMany(
      range(1000).map((n) => ({ to: { user: id(2) }, roles: ["viewer"], on: { org: id(n) } })),
    );
    found.thousandOrgs = await check(2);
    await give(
      id(3),
      (await authz.roles.create({ label: "Clerk", of: on, gives: ["viewer"] })).id,
      on,
    );
    found.custom = await check(3);

    await joinMany(store, id(4), 1000);
    await joinMany(store, id(5), 1);
    await authz.grantMany(
      range(1000).map((n) => ({ to: { group: n }, roles: ["viewer"], on: { org: id(n) } })),
    );
    found.group = await check(5);
    found.thousandGroups = await check(4);

    await authz.grant({ to: "anyone", roles: ["viewer"], on });
    found.anonymous = await check(null);
    found.checkAmongPublic = await check(1);
    const stated = Object.entries(COUNTS).map(([work, counts]) => [work, counts[column]]);
    assertEquals(found, Object.fromEntries(stated));
  });
}

test("the last owner is found without fetching the members, or starting over for them", async (place) => {
  const { redis, store, name: prefix } = await place.open();
  const { authz, give } = tracker(store);
  const on = { org: 1 };
  await authz.grantMany(range(2500).map((user) => ({ to: { user }, roles: ["member"], on })));
  for (const user of ["0", "zed"]) await give(user, "owner", on);
  const sizes = [];
  const busy = {
    async eval(...call) {
      await give(`joiner${sizes.length}`, "member", on);
      const reply = await redis.eval(...call);
      sizes.push(JSON.stringify([call.slice(1), reply]).length);
      return reply;
    },
  };
  const revoke = (user) =>
    tracker(redisStore(busy, { prefix })).authz.revoke({ to: { user }, roles: ["owner"], on });
  await revoke("0");
  assertEquals(sizes.length, 3);
  assert(Math.max(...sizes) < 5000, `${sizes}`);
  await assertRejects(() => revoke("zed"), PosternError, "last holder");
});

test("a tenant's history costs the same however long the others' are", async (place) => {
  const count = meter(place);
  const { journal } = tracker((await place.open()).store, { journal: {} }).authz;
  const print = (objectId) => journal.record({ action: "print", resource: "task", objectId });
  const history = () =>
    count(async () =>
      assertEquals((await journal.query({ within: { org: 1 } })).entries.length, 1)
    );
  await print(111);
  const before = await history();
  await Promise.all(range(200).map(() => print(211)));
  assertEquals(await history(), before);
});

test("checks send their script once, and again if the server forgets it", async (place) => {
  const { redis, name: prefix } = await place.open();
  const calls = [];
  const client = Object.fromEntries(
    ["eval", "evalsha"].map((
      name,
    ) => [name, (...call) => (calls.push(name), redis[name](...call))]),
  );
  const { give, may } = tracker(redisStore(client, { prefix }));
  await give("reader", "viewer", { org: 1 });
  calls.length = 0;
  for (const turn of range(4)) {
    if (turn === 3) await redis.scriptFlush();
    assertEquals(await may("reader", "org.view", 1), true);
  }
  assertEquals(calls, ["eval", "evalsha", "evalsha", "eval", "eval"]);
});
