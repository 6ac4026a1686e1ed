import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { PosternError } from "@postern/authz";
import { sqliteStore } from "@postern/authz/sqlite";
import { holdingsQuery } from "../../../src/stores/sqlite/holdings.ts";
import { entryQuery } from "../../../src/stores/sqlite/journal.ts";
import { selection } from "../../../src/stores/sqlite/tables.ts";
import { VIEW, world } from "../../support/directory.ts";
import { SQLITE, testOn } from "../../support/stores.ts";
import { tracker } from "../../support/tracker.ts";

const grant = { to: { user: "buyer" }, permissions: VIEW };
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

async function everyCallFails(store, message) {
  const { authz, groups } = world(store, { journal: {} });
  for (
    const call of [
      () => authz.for({ id: 1 }).can(VIEW[0]),
      () => authz.grant(grant),
      () => groups.create({ name: "Sales" }),
      () => groups.list(),
      () => authz.journal.query({}),
    ]
  ) await assertRejects(call, PosternError, message);
}

testOn(SQLITE, "a store that is not migrated, or is newer, says so", async (place) => {
  const { store, run, prefix } = place.connect();
  await everyCallFails(store, "run store.migrate()");
  await store.migrate();
  await run(`update ${prefix}state set format = 99`);
  await everyCallFails(store, "has format 99");
  await assertRejects(() => store.migrate(), PosternError, "has format 99");
  assertEquals(await run(`select * from ${prefix}grants`), []);
});

testOn(SQLITE, "instances can migrate at once, and two prefixes share nothing", async (place) => {
  const { name, db } = place.connect();
  const stores = [1, 2, 3].map(() => place.connect({ name }).store);
  const other = sqliteStore(db, { prefix: `${name}_b_` });
  await Promise.all([...stores, other].map((store) => store.migrate()));
  await world(stores[0]).authz.grant(grant);
  const may = (store) => world(store).authz.for({ id: "buyer" }).can(VIEW[0]);
  assertEquals([await may(stores[1]), await may(other)], [true, false]);
  for (const prefix of ["", "A_", "a; --", "sqlite_"]) {
    assertThrows(() => sqliteStore(db, { prefix }), PosternError, "Invalid prefix");
  }
  assertThrows(() => sqliteStore({ $client: db }), PosternError, "pass its $client");
});

testOn(SQLITE, "a write of more rows than fit one parameter is whole or absent", async (place) => {
  const { store, run, prefix } = await place.open();
  const { authz } = world(store);
  const grants = Array.from(
    { length: 4000 },
    (_, n) => ({ ...grant, object: `${n}`.padEnd(200, "x") }),
  );
  const count = async () => (await run(`select count(*) as n from ${prefix}grants`))[0].n;
  await run(`create trigger ${prefix}full before insert on ${prefix}grants
    when new.object_id glob '3999*' begin select raise(abort, 'disk full'); end`);
  await assertRejects(() => authz.grantMany(grants), PosternError, "disk full");
  assertEquals(await count(), 0);
  await run(`drop trigger ${prefix}full`);
  await authz.grantMany(grants);
  assertEquals(await count(), 4000);
});

testOn(SQLITE, "a slow exclusive write is not starved by a stream of quick ones", async (place) => {
  const { store, name } = await place.open();
  const rival = world(place.connect({ name }).store).authz;
  let [done, granted, attempts] = [false, 0, 0];
  const stream = (async () => {
    for (; !done && granted < 2000; await pause(1)) {
      await rival.grant({ ...grant, object: ++granted });
    }
  })();
  const { seen } = await store["~store"].write(true, async (reader) => {
    const before = granted;
    const seen = await reader.query({ table: "grants", where: {} });
    // The first attempts wait until they have certainly lost.
    if (++attempts < 3) { while (granted < before + 3) await pause(1); }
    else await pause(50);
    const label = { catalogue: "roles", codename: "a", label: "", search: "" };
    return { changes: [{ table: "labels", put: [label] }], seen };
  }).finally(() => done = true);
  await stream;
  assertEquals(attempts, 3);
  assert(granted - seen.length <= 1, `${granted} granted, ${seen.length} seen`);
});

testOn(
  SQLITE,
  "the claim of a writer that died holds others up only until it lapses",
  async (place) => {
    const { store, run, prefix, name } = await place.open();
    const claim = (seconds) =>
      run(
        `update ${prefix}state set claimant = '1', claimed_until = julianday() * 86400 + ${seconds}`,
      );
    await claim(60);
    const hasty = world(place.connect({ name, options: { timeoutMs: 100 } }).store).authz;
    await assertRejects(() => hasty.grant({ ...grant, object: 1 }), PosternError, "100 ms");
    await claim(0.2);
    await world(store).authz.grant(grant);
    assertEquals(await run(`select object_id from ${prefix}grants`), [{ object_id: "" }]);
  },
);

testOn(["sqlite"], "a write waits while another connection has the file", async (place) => {
  const { store, name, db } = await place.open();
  db.exec("pragma busy_timeout = 0");
  const other = place.connect({ name }).db;
  other.exec("begin immediate");
  setTimeout(() => other.exec("commit"), 50);
  const { give, may } = tracker(store);
  await give("buyer", "viewer", { org: 1 });
  assertEquals(await may("buyer", "org.view", 1), true);
});

testOn(SQLITE, "checks, listings and a tenant's history are read from indexes", async (place) => {
  const { run, prefix } = await place.open();
  const sweep = { resources: ["org", "project"], extent: "bounded" };
  const objects = [{ resource: "task", id: "1" }];
  const grants = (where) => selection(prefix, { table: "grants", where, limit: 9 });
  for (
    const [{ text, values }, expected] of [
      [holdingsQuery(prefix, { userId: "u", typeWide: true, groups: true, objects, sweep }), /./],
      [grants({ userId: "u", resource: "task" }), /user_id=\? AND group_id=\? AND resource=\?/],
      [grants({ userId: "", groupId: ["a", "b"] }), /by_grantee/],
      [grants({ source: ["a", "b"], groupId: "" }), /by_source/],
      [grants({ action: "custom.a" }), /custom_roles/],
      [selection(prefix, { table: "groups", where: { path: "a" } }), /by_parent/],
      [selection(prefix, { table: "memberships", where: { userId: "u" } }), /by_user/],
      [
        entryQuery(prefix, { where: {}, within: "org.1", before: [9, "a"], limit: 9 }),
        /^(?!.*ORDER BY).*place=\? AND \(at,id\)</s,
      ],
    ]
  ) {
    const anonymous = [];
    const query = text.replace(/\?(\d+)/g, (_, at) => (anonymous.push(values[at - 1]), "?"));
    const plan = (await run(`explain query plan ${query}`, ...anonymous)).map((step) => step.detail)
      .join("\n");
    assert(
      expected.test(plan) && !/^SCAN ([gmjp]|\w+_(grants|groups|memberships))\b/m.test(plan),
      plan,
    );
  }
});
