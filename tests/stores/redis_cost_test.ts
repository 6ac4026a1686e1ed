// Upstash bills each command that a script runs. These are the counts that docs/stores.md states.
import { assert, assertEquals, assertRejects } from "@std/assert";
import * as fc from "fast-check";
import { Hono } from "hono";
import { createGuard, PosternError } from "@postern/authz";
import { redisStore } from "@postern/authz/redis";
import { spellingsOf } from "../../src/support/ids.ts";
import { rowCommands } from "../../src/stores/redis/layout.ts";
import { connect } from "../../src/stores/redis/redis_store.ts";
import { transact } from "../../src/stores/redis/session.ts";
import { VIEW, world } from "../support/directory.ts";
import { meter } from "../support/redis_meter.ts";
import { testOn } from "../support/stores.ts";

const test = (name, run) => testOn(["redis"], name, run);
const uuid = (n) => `3f2b8c1e-aaaa-4bbb-8ccc-${`${n}`.padStart(12, "0")}`;
const range = (length) => Array.from({ length }, (_, index) => index + 1);
const key = "k".repeat(32);

const COUNTS = {
  plain: {
    noGroups: 5,
    check: 6,
    hundred: 106,
    hundredUnshared: 6,
    request: 16,
    anonymous: 11,
    grant: 17,
    journalledGrant: 24,
  },
  UUID: {
    noGroups: 6,
    check: 7,
    hundred: 107,
    hundredUnshared: 7,
    request: 17,
    anonymous: 11,
    grant: 25,
    journalledGrant: 32,
  },
};

for (const [kind, id] of [["plain", (n) => `${n}`], ["UUID", uuid]]) {
  test(`commands stay at their stated counts, with ${kind} ids`, async (place) => {
    const { store } = await place.open();
    const count = meter(place);
    const w = world(store);
    const journalled = world(store, { journal: {} }).authz;
    const [user, loner] = [id(1), id(2)];
    await w.tree("a", "a/b", "a/b/c");
    await w.groups.addMember("c", user);
    await w.authz.grantMany(
      range(100).map((n) => ({ to: { group: "c" }, permissions: VIEW, object: id(n) })),
    );
    const check = (who, ids, expected) =>
      count(async () => {
        const access = w.authz.for({ id: who });
        const answers = await Promise.all(
          ids.map((n) => access.can("product.view", { id: id(n) })),
        );
        assertEquals(answers, ids.map(() => expected));
      });
    const guard = createGuard({
      authz: journalled,
      user: (c) => c.req.query("user") ? { id: user } : null,
      load: { product: (id) => ({ id }) },
    });
    const app = new Hono().get("/:id", guard.require(["product.view", "id"]), (c) => c.text(""));
    const request = (query, status) =>
      count(async () => {
        assertEquals((await app.request(`/${id(1)}${query}`)).status, status);
        await journalled.journal.flush();
      });
    const grant = (authz, n) =>
      count(() => authz.grant({ to: { user: id(n) }, permissions: VIEW, object: id(n) }));
    assertEquals({
      noGroups: await check(loner, [1], false),
      check: await check(user, [1], true),
      hundred: await check(user, range(100), true),
      hundredUnshared: await check(user, range(100).map((n) => n + 100), false),
      request: await request("?user=1", 200),
      anonymous: await request("", 401),
      grant: await grant(w.authz, 3),
      journalledGrant: await grant(journalled, 4),
    }, COUNTS[kind]);
  });
}

test("maintain with the Worker's maxBatches stays within the free plan's 50 subrequests", async (place) => {
  const { redis, name: prefix } = await place.open();
  let calls = 0;
  const w = world(
    redisStore({ eval: (...call) => (calls++, redis.eval(...call)) }, { prefix }),
    { journal: { retentionDays: 1 } },
  );
  const worker = await Deno.readTextFile(
    new URL("../../examples/workers/worker.ts", import.meta.url),
  );
  const maxBatches = Number(/maxBatches = .* : (\d+);/.exec(worker)[1]);
  const { journal } = w.authz;
  const subrequests = async () => {
    calls = 0;
    await journal.maintain({ key, maxBatches });
    return calls;
  };
  const write = (length) =>
    w.store["~store"].journal.append(
      range(length).map(() => (
        { id: crypto.randomUUID(), at: w.clock.now, action: "view", resource: "product" }
      )),
    );
  const counts = {};
  for (const _ of range(5)) await write(1).then(() => journal.seal({ key }));
  counts.idle = await subrequests();
  w.clock.now += 3 * 86_400_000;
  await journal.purge({ maxBatches: 1 });
  // The dearest run: every batch of sealing is full, and every batch of purging drops a seal.
  await write(500 * maxBatches + 1);
  counts.seals = await subrequests();
  await journal.seal({ key });
  w.clock.now += 3 * 86_400_000;
  await write(500 * maxBatches + 1);
  counts.entries = await subrequests();
  assertEquals(counts, { idle: 15, seals: 42, entries: 27 });
});

test("reads share their locks, and writes do not", async (place) => {
  const { redis, name: prefix } = await place.open();
  const flags = [];
  const spy = { eval: (...call) => (flags.push(call[0].split("\n")[0]), redis.eval(...call)) };
  const w = world(redisStore(spy, { prefix }), { journal: {} });
  await w.tree("a");
  assertEquals(flags.splice(0).at(-1), "#!lua flags=allow-key-locking");
  await w.viewers(["a"], 1);
  await w.groups.list();
  assertEquals([...new Set(flags)], ["#!lua flags=no-writes,allow-key-locking"]);
});

test("an entry that meets a key of the wrong type leaves nothing behind", async (place) => {
  const { redis, store, name } = await place.open();
  await redis.set(`${name}:journal:unsealed`, "foreign");
  const row = { id: "1", at: 1, action: "view", resource: "product", objectId: "1", userId: "1" };
  await assertRejects(() => store["~store"].journal.append([row]), PosternError, "WRONGTYPE");
  const { authz } = world(store, { journal: {} });
  await assertRejects(() => authz.grant({ to: { user: 1 }, permissions: VIEW }), PosternError);
  const keys = (await redis.keys(`${name}:*`)).filter((key) => !key.includes(":op:"));
  assertEquals(keys.sort(), [`${name}:format`, `${name}:journal:unsealed`]);
});

test("holdings finds memberships under every spelling of a UUID, as they are stored", async (place) => {
  const { redis, store, name: prefix } = await place.open();
  await world(store).tree("a", "b");
  const connection = connect(redis, { prefix });
  const stored = [["a", uuid(1)], ["b", uuid(1).toUpperCase()]];
  const writes = stored.flatMap(([groupId, userId]) =>
    rowCommands(connection, "memberships", { groupId, userId, role: "", expiresAt: null }, true)
  );
  await transact(connection, () => Promise.resolve([undefined, writes]));
  for (const userId of spellingsOf(uuid(1).replace("f", "F"))) {
    const { memberships } = await store["~store"]
      .holdings({ userId, typeWide: true, groups: true, objects: [] });
    assertEquals(memberships.map((row) => [row.group.id, row.userId]), stored);
  }
});

test("holdings brings exactly the user's grants, however many others lie around them", async (place) => {
  const [me, groups] = [uuid(20), ["B", "a", "é"]];
  const grant = fc.record({
    objectId: fc.oneof(fc.constantFrom("", "1", uuid(1).toUpperCase()), fc.nat(400).map(uuid)),
    to: fc.oneof(
      fc.constantFrom(...spellingsOf(me), `${me}x`).map((userId) => ({ userId, groupId: "" })),
      fc.nat(40).map((n) => ({ userId: uuid(n), groupId: "" })),
      fc.constantFrom(...groups, "A", "z").map((groupId) => ({ userId: "", groupId })),
    ),
    action: fc.nat(99).map((n) => `a${n}`),
  });
  const objects = ["1", ...range(300).map(uuid)].flatMap(spellingsOf);
  const name = (row) => [row.objectId, row.userId, row.groupId, row.action].join(" ");
  for (const numRuns of [10, 60, 300, 1200]) {
    const { redis, store, name: prefix } = await place.open();
    const w = world(store);
    await w.tree(...groups);
    for (const group of groups) await w.groups.addMember(group, me);
    const rows = (await fc.sample(grant, { seed: numRuns, numRuns })).map(({ to, ...row }) => (
      { resource: "product", role: "", reach: "members", groupType: "", source: "", ...to, ...row }
    ));
    const connection = connect(redis, { prefix });
    const writes = rows.flatMap((row) => rowCommands(connection, "grants", row, true));
    await transact(connection, () => Promise.resolve([undefined, writes]));
    const { grants } = await store["~store"].holdings({
      userId: me,
      typeWide: true,
      groups: false,
      objects: objects.map((id) => ({ resource: "product", id })),
    });
    const expected = rows.filter((row) =>
      (row.objectId === "" || objects.includes(row.objectId)) &&
      (row.userId.toLowerCase() === me || groups.includes(row.groupId))
    );
    assert(expected.length > 0);
    assertEquals(grants.map(name).sort(), [...new Set(expected.map(name))].sort());
  }
});

test("a write of 5,000 grants fits in Upstash's 10 MB request", async (place) => {
  const { redis, name: prefix } = await place.open();
  let largest = 0;
  const spy = {
    eval(...call) {
      largest = Math.max(largest, JSON.stringify(call).length);
      return redis.eval(...call);
    },
  };
  const { authz } = world(redisStore(spy, { prefix, timeoutMs: 60_000 }), { journal: {} });
  await authz.grantMany(
    range(5000).map((n) => ({ to: { user: uuid(n) }, permissions: VIEW, object: uuid(n) })),
  );
  assert(largest < 10_000_000, `${largest} bytes`);
});
