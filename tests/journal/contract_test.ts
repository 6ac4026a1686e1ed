import { assert, assertEquals, assertRejects } from "@std/assert";
import { Hono } from "hono";
import { createGuard, PosternError } from "@postern/authz";
import { VIEW, world } from "../support/directory.ts";
import { everything, policyWith, tick } from "../support/fixtures.ts";
import { contract } from "../support/stores.ts";

const DAY = 86_400_000;
const key = "k".repeat(32);

function journalTest(name, run, options = {}) {
  contract(name, async (place) => {
    const storage = await place.open();
    const w = world(storage.store, { journal: { retentionDays: 10 }, ...options });
    const { journal } = w.authz;
    const add = (count, entry = {}) =>
      Promise.all(
        Array.from({ length: count }, () => journal.record({ action: "view", ...entry })),
      );
    await run({ ...w, journal, add, storage }, place);
  });
}

journalTest("an entry comes back as it was recorded, and only once", async ({ journal, after }) => {
  const entry = {
    id: "import:1",
    action: "export",
    resource: "report",
    objectLabel: "Q1 '\"\\ 東京",
    description: "Two\nlines",
    payload: { snake_case: [null, "\0\ud800", {}], empty: [] },
  };
  const expected = {
    ...entry,
    objectId: "7",
    userId: "9",
    userLabel: "Auditor",
    timestamp: after(0),
    request: null,
  };
  const record = () => journal.record({ ...entry, objectId: 7n, by: { id: 9, label: "Auditor" } });
  assertEquals(await Promise.all([record(), record()]), [expected, expected]);
  await journal.record({ id: entry.id, action: "edited", timestamp: after(5) });
  assertEquals(await journal.query(), { entries: [expected], next: null });
  assertEquals([await journal.get(entry.id), await journal.get("\0")], [expected, null]);
});

journalTest("queries filter by user, action, resource, object, time and text", async (w) => {
  const entries = [
    { userId: 1, action: "view", resource: "product", objectId: 1, objectLabel: "Café 100%" },
    { userId: 1, action: "change", resource: "product", objectId: 2 },
    { userId: 2, action: "change", resource: "supplier", objectId: 1, description: "CAFE closed" },
    { action: "deny", resource: "product" },
  ];
  for (const [index, entry] of entries.entries()) {
    await w.journal.record({ ...entry, id: `${index}`, timestamp: w.after(index) });
  }
  const cases = [
    [{}, "3210"],
    [{ userId: "1" }, "10"],
    [{ action: "change", userId: 1 }, "1"],
    [{ resource: "product" }, "310"],
    [{ resource: "product", objectId: 1 }, "0"],
    [{ objectId: 1 }, "20"],
    [{ from: w.after(1), to: w.after(3) }, "21"],
    [{ search: "cafe" }, "20"],
    [{ search: "%" }, "0"],
  ];
  for (const [filters, expected] of cases) {
    const found = await everything((o) => w.journal.query({ ...filters, ...o }), 1);
    assertEquals(found.map(({ id }) => id).join(""), expected, JSON.stringify(filters));
  }
  for (const cursor of ["x", btoa('["soon","a"]'), btoa('["99999999999999999","a"]')]) {
    await assertRejects(() => w.journal.query({ cursor }), PosternError, "Invalid cursor");
  }
});

journalTest(
  "a cursor neither skips nor repeats entries of one timestamp",
  async ({ journal, add }) => {
    const ids = (await add(25)).map(({ id }) => id).reverse();
    const found = await everything(async (options) => {
      const part = await journal.query(options);
      await add(1);
      return part;
    }, 4);
    assertEquals(found.map(({ id }) => id), ids);
  },
);

journalTest("every directory write makes one entry, under its actor", async (w) => {
  const { authz, groups } = w;
  const by = { id: "admin" };
  const target = { resource: "product", object: 7, group: "b", by };
  const grant = { to: { user: 1 }, permissions: VIEW, object: 7, by };
  const writes = [
    ["add postern_group a", () => groups.create({ id: "a", name: "A", by })],
    ["add postern_group b", () => groups.create({ id: "b", name: "B", by })],
    [
      "change postern_group b",
      () => groups.update("b", { name: "C", properties: { apiKey: "s3" }, by }),
    ],
    ["change postern_group b", () => groups.move("b", "a", { by })],
    ["add_member postern_group b", () => groups.addMembers("b", [1, 2], { by })],
    ["remove_member postern_group b", () => groups.removeMember("b", 2, { by })],
    ["grant product 7", () => authz.grant(grant)],
    ["revoke product 7", () => authz.revoke(grant)],
    ["assign product 7", () => authz.assign({ ...target, owner: 1 })],
    ["unassign product 7", () => authz.unassign(target)],
    ["grant product 7", () => authz.grant(grant)],
    ["forget product 7", () => authz.forget("product", 7, { by })],
    ["add postern_profile 1", () => authz.profiles.set(1, { name: "Buyer", by })],
    ["delete postern_profile 1", () => authz.profiles.delete(1, { by })],
    ["forget postern_profile 1", () => authz.forgetUser(1, { by })],
    ["add postern_catalogue lead", () => authz.catalogue.roles.add({ label: "Lead", by })],
    ["change postern_catalogue lead", () => authz.catalogue.roles.rename("lead", "Head", { by })],
    ["delete postern_catalogue lead", () => authz.catalogue.roles.delete("lead", { by })],
    ["delete postern_group a", () => groups.delete("a", { subtree: true, by })],
  ];
  for (const [, write] of writes) await write();
  await assertRejects(() => authz.assign(target));
  const entries = (await w.journal.query({ userId: "admin" })).entries.reverse();
  assertEquals(
    entries.map((e) => `${e.action} ${e.resource} ${e.objectId}`),
    writes.map(([text]) => text),
  );
  assertEquals(entries[2].payload.changes, {
    name: { old: "B", new: "C" },
    properties: { old: {}, new: { apiKey: "[redacted]" } },
  });
});

journalTest(
  "a directory write and its entry stand or fall together",
  async ({ authz, storage, viewers }) => {
    const { sql, redis, name } = storage;
    if (sql) await sql.unsafe(`alter table ${name}.journal add check (false)`);
    if (redis) await redis.set(`${name}:journal:all`, "not a set");
    const grant = () => authz.grant({ to: { user: 1 }, permissions: VIEW });
    await (sql || redis ? assertRejects(grant, PosternError) : grant());
    assertEquals(await viewers([1], 1), sql || redis ? [] : [1]);
  },
);

journalTest(
  "500 concurrent requests make exactly 500 entries, each under its own user",
  async (w) => {
    const guard = createGuard({
      authz: w.authz,
      user: (c) => ({ id: `user ${c.req.param("id")}` }),
      load: { product: (id) => tick(id % 7).then(() => ({ id })) },
    });
    const app = new Hono().get("/:id", guard.require(["product.view", "id"]), (c) => c.text("ok"));
    const responses = await Promise.all(
      Array.from({ length: 500 }, (_, id) => app.request(`/${id}`)),
    );
    assert(responses.every(({ ok }) => ok));
    const { entries } = await w.journal.query({ limit: 1000 });
    assertEquals([entries.length, new Set(entries.map(({ objectId }) => objectId)).size], [
      500,
      500,
    ]);
    assert(
      entries.every((e) =>
        e.userId === `user ${e.objectId}` && e.request.path === `/${e.objectId}`
      ),
    );
  },
  { policy: policyWith({}, { baseline: { signedIn: VIEW } }) },
);

journalTest("purge removes what is past its time, in bounded batches", async (w) => {
  const { authz, journal } = w;
  const expiring = { permissions: VIEW, expiresAt: w.after(DAY) };
  await w.tree("g");
  await authz.grantMany(Array.from({ length: 501 }, (_, user) => ({ to: { user }, ...expiring })));
  await authz.grant({ to: { user: 0 }, permissions: VIEW });
  await w.groups.addMember("g", "temp", { expiresAt: w.after(DAY) });
  await w.add(500);
  w.clock.now += 1;
  const [kept] = await w.add(1);
  w.clock.now += 10 * DAY;
  assertEquals(await journal.purge({ maxBatches: 1 }), {
    entries: 500,
    grants: 0,
    memberships: 0,
    done: false,
  });
  assertEquals(await journal.purge(), { entries: 10, grants: 500, memberships: 1, done: true });
  assertEquals([(await journal.query()).entries, await w.viewers([0, 1], 1)], [[kept], [0]]);
  assertEquals((await w.groups.members("g", { includeExpired: true })).items.length, 1);
});

journalTest("seals stay right with late entries and after purges", async (w) => {
  const { journal } = w;
  const state = async (options) => {
    const { ok, verified, unsealed, fault } = await journal.verify({ key, ...options });
    assertEquals([ok, fault], [true, null]);
    return [verified, unsealed];
  };
  assertEquals([await state(), (await journal.seal({ key })).head], [[0, 0], null]);
  const heads = [];
  for (let day = 0; day < 4; day++) {
    await w.add(2);
    await w.add(1, { timestamp: w.after(-2 * DAY) });
    assertEquals((await journal.status()).unsealedSince !== null, true);
    heads.push((await journal.maintain({ key })).head);
    w.clock.now += 3 * DAY;
  }
  await w.add(1);
  assertEquals(await state(), [11, 1]);
  assertEquals((await journal.purge()).entries, 3);
  for (const head of heads) assertEquals(await state({ head }), [8, 1]);

  const longer = world(w.store, {
    journal: { retentionDays: 100 },
    now: () => w.clock.now,
  }).authz.journal;
  assertEquals((await longer.verify({ key })).fault.kind, "removed");
  assertEquals((await longer.verify({ key, purgedBefore: w.after(-10 * DAY) })).ok, true);

  w.clock.now += 100 * DAY;
  await journal.maintain({ key });
  await w.add(1);
  assertEquals([(await journal.seal({ key })).head.split(":")[0], await state()], ["6", [1, 0]]);
});

journalTest("two jobs at once seal each entry once", async (w, place) => {
  await w.add(600, { timestamp: w.after(-11 * DAY) });
  await w.add(600);
  const rival = world(place.connect({ name: w.storage.name }).store, {
    journal: { retentionDays: 10 },
  });
  const [one, two, during] = await Promise.all([
    w.journal.maintain({ key }),
    rival.authz.journal.maintain({ key }),
    w.journal.verify({ key }),
  ]);
  assertEquals([one.entries + two.entries, during.fault], [600, null]);
  const { ok, verified, unsealed } = await w.journal.verify({ key, head: two.head });
  assertEquals([ok, verified, unsealed], [true, 600, 0]);
});

journalTest("the key can change, and a wrong or short one is refused", async ({ journal, add }) => {
  const next = "n".repeat(32);
  await add(1);
  await journal.seal({ key });
  await add(1);
  await assertRejects(() => journal.seal({ key: next }), PosternError, "wrong key");
  await assertRejects(() => journal.seal({ key: "short" }), PosternError, "at least 32");
  await journal.seal({ key: [next, key] });
  assertEquals((await journal.verify({ key: [next, key] })).verified, 2);
  assertEquals((await journal.verify({ key })).fault.seal, 2);
});

journalTest("an export streams every entry", async ({ journal, add }) => {
  await add(501, { userId: 1 });
  await add(1, { userId: 2 });
  const text = await new Response(journal.export({ userId: 1 })).text();
  const lines = text.trimEnd().split("\n").map((line) => JSON.parse(line));
  assertEquals(
    lines,
    JSON.parse(JSON.stringify((await journal.query({ userId: 1, limit: 1000 })).entries)),
  );
  assertEquals(lines.length, 501);
});

journalTest("a UUID finds its entries in either case, in order and across pages", async (w) => {
  const lower = "3f2b8c1e-0a4d-4e6f-8b9a-1c2d3e4f5a6b";
  const spellings = [lower, lower.toUpperCase()];
  const ids = [];
  for (let index = 0; index < 9; index++) {
    const { id } = await w.journal.record({
      id: `e${index}`,
      timestamp: w.after(Math.floor(index / 3)),
      action: "view",
      resource: "product",
      userId: spellings[index % 2],
      objectId: spellings[(index >> 1) % 2],
    });
    ids.unshift(id);
  }
  await w.add(1, { userId: "ABC", objectId: "ABC" });
  assertEquals((await w.journal.query({ userId: "abc" })).entries, []);
  for (const id of spellings) {
    for (const filters of [{ userId: id }, { objectId: id }, { userId: id, objectId: id }]) {
      const found = [];
      let cursor;
      do {
        const { entries, next } = await w.journal.query({ ...filters, limit: 2, cursor });
        found.push(...entries.map((entry) => entry.id));
        cursor = next;
      } while (cursor);
      assertEquals(found, ids);
      const lines = (await new Response(w.journal.export(filters)).text()).trim().split("\n");
      assertEquals(lines.map((line) => JSON.parse(line).id), ids);
    }
  }
});
