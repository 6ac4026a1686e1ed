import { assert, assertEquals, assertRejects } from "@std/assert";
import { PosternError } from "@postern/authz";
import { postgresStore } from "@postern/authz/postgres";
import { VIEW, world } from "../support/directory.ts";
import { policyWith, tick } from "../support/fixtures.ts";
import { loadRelease, releasedStore } from "../support/released.ts";
import { POSTGRES_DRIVERS, testOn } from "../support/stores.ts";
import { tracker } from "../support/tracker.ts";

const release = await loadRelease();
const test = (name, run) => testOn(["postgres"], name, run);
const grant = { to: { user: 1 }, permissions: VIEW };

async function released(place, settings?) {
  const storage = place.connect(settings);
  const store = releasedStore(release, storage);
  await store.migrate();
  const policy = release.definePolicy({ resources: { product: release.resource() } });
  return { ...storage, old: release.createAuthz({ policy, store, journal: {} }) };
}

async function everyCallAsksToMigrate(store) {
  const { authz } = world(store, { policy: policyWith(), journal: {} });
  for (
    const call of [
      () => authz.for({ id: 1 }).can(VIEW[0]),
      () => authz.groups.get("a"),
      () => authz.grant(grant),
      () => authz.journal.record({ action: "import" }),
    ]
  ) await assertRejects(call, PosternError, "run store.migrate()");
}

test("a store that lacks additions says to migrate, and one with more works", async (place) => {
  const { sql, name, store, old } = await released(place);
  await everyCallAsksToMigrate(store);
  await store.migrate();
  await sql`update ${sql(name)}.state set additions = additions - 1`;
  await everyCallAsksToMigrate(store);
  assertEquals((await old.journal.query()).entries, []);

  await sql`update ${sql(name)}.state set additions = 99`;
  await store.migrate();
  const { authz, viewers } = world(store, { journal: {} });
  await authz.grant(grant);
  assertEquals(await viewers([1], 1), [1]);
  assertEquals([...await sql`select additions from ${sql(name)}.state`], [{ additions: 99 }]);
});

test("migrating and writing work with every table in a publication", async (place) => {
  // A database of its own, since the publication would take in the tables of other tests.
  const { sql: admin, name: database } = place.connect();
  await admin`create database ${admin(database)}`;
  place.later(() => admin`drop database ${admin(database)} with (force)`);
  const settings = { url: place.url.replace(/\w+$/, database), client: { onnotice() {} } };
  const [upgraded, mended] = [await released(place, settings), await released(place, settings)];
  const { sql } = mended;
  await sql`alter table ${sql(mended.name)}.state add primary key (revision)`;
  await sql`create publication everything for all tables`;
  for (const { store } of [upgraded, mended, place.connect(settings)]) {
    await store.migrate();
    const now = { at: Date.now() };
    const { authz, give, may } = tracker(store, { journal: {}, now: () => now.at });
    await authz.groups.create({ id: "a", name: "A" });
    await give("reader", "viewer", { org: 1 });
    assertEquals(await may("reader", "project.view", 11), true);
    await authz.forgetUser("reader");
    now.at += 400 * 86_400_000;
    await authz.journal.maintain({ key: "k".repeat(32) });
    assertEquals((await authz.journal.query({ within: { org: 1 } })).entries, []);
  }
  await upgraded.old.groups.delete("a");
});

test("a migration that waits for a long transaction holds up no one", async (place) => {
  const { sql, name, store, old } = await released(place);
  let migrated = false;
  const { migrating } = await sql.begin(async (tx) => {
    await tx`select from ${sql(name)}.grants`;
    const migrating = store.migrate().then(() => migrated = true);
    const waiting = () =>
      sql`select from pg_locks where not granted and relation = ${`${name}.grants`}::regclass`;
    while ((await waiting()).length === 0) await tick(5);
    await old.grant(grant);
    assert(await old.for({ id: 1 }).can(VIEW[0]));
    assert(!migrated);
    return { migrating };
  });
  await migrating;
  assertEquals(await world(store).viewers([1], 1), [1]);
});

testOn(POSTGRES_DRIVERS, "several instances can upgrade a store at once", async (place) => {
  const { name, store, old } = await released(place);
  await Promise.all([
    ...[1, 2, 3].map(() => place.connect({ name }).store.migrate()),
    old.grant(grant),
  ]);
  assertEquals(await world(store).viewers([1], 1), [1]);
});

test("a migration in the caller's transaction leaves its settings alone", async (place) => {
  const { sql, name } = await released(place);
  await sql.begin(async (tx) => {
    const settings = async () => [...await tx`show search_path`, ...await tx`show lock_timeout`];
    const before = await settings();
    await postgresStore(tx, { schema: name }).migrate();
    assertEquals(await settings(), before);
  });
});
