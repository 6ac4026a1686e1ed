// During a deployment, the last release runs on storage that this version has migrated and filled.
import { assert, assertEquals } from "@std/assert";
import { loadRelease, releasedStore } from "../support/released.ts";
import { REMOTE, testOn } from "../support/stores.ts";
import { tracker } from "../support/tracker.ts";

const release = await loadRelease();
const key = "the key that both releases seal their entries with";
const USERS = ["owner", "clerk", "support", "lead", "seller", "reader", "stranger"];
const VIEW = ["project.view"];

// Actions that are named like roles, to give the release every chance to mistake one.
const named = () => release.resource().actions("owner", "viewer", "clerk", "role", "custom");
const policy = release.definePolicy({
  resources: { org: named(), project: named(), task: named() },
});

async function deployment(place) {
  const storage = place.connect();
  const store = releasedStore(release, storage);
  await store.migrate();
  const old = release.createAuthz({ policy, store, journal: {} });
  await old.groups.create({ id: "sales", name: "Sales" });
  await old.groups.create({ id: "north", name: "North", parent: "sales" });
  await old.groups.addMember("sales", "lead");
  await old.groups.addMember("north", "seller");
  await old.grant({ to: { user: "reader" }, permissions: VIEW, object: 11 });
  await old.journal.seal({ key });
  // Its connections now hold plans from before the migration.
  assert(await old.for({ id: "reader" }).can(VIEW[0], { id: 11 }));

  await storage.store.migrate();
  const app = tracker(storage.store, { journal: {} });
  const { authz, give } = app;
  await authz.roles.create({ id: "clerk", label: "Clerk", of: { org: 1 }, gives: ["viewer"] });
  await give("owner", "owner", { org: 1 });
  await give("clerk", "clerk", { project: 12 });
  await give("support", "viewer", "everything");
  await authz.grantMany([
    { to: { group: "sales", reach: "subtree" }, roles: ["viewer"], on: { org: 2 } },
    { to: { group: "north", reach: "upstream" }, roles: ["member"], on: { project: 22 } },
    { to: { group: "sales", reach: "subtree" }, permissions: ["project.delete"], object: 21 },
    { to: "signedIn", permissions: ["task.delete"], object: 111 },
    { to: "anyone", roles: ["viewer"], on: { project: 21 } },
  ]);
  return { ...app, ...storage, old, oldStore: store };
}

/** All that the release allows, as "user permission id". */
async function allowedBy(old, rows) {
  const found = [];
  for (const id of [null, ...USERS]) {
    const access = old.for(id && { id });
    for (const [name, objects] of Object.entries(rows)) {
      const lists = await Promise.all(objects.map((row) => access.permissions(name, row)));
      found.push(...lists.flatMap((all, at) => all.map((one) => `${id} ${one} ${objects[at].id}`)));
      if (await access.can(`${name}.view`)) found.push(`${id} ${name}.view`);
    }
  }
  return found;
}

testOn(REMOTE, "the release works on among roles, and allows nothing for them", async (place) => {
  const { old, oldStore, authz, rows, may, sql } = await deployment(place);
  await oldStore.migrate();
  assertEquals(await allowedBy(old, rows), ["reader project.view 11"]);
  const { items } = await old.holders({ permission: "project.delete", object: 21 });
  assertEquals(items, []);

  const grant = { to: { group: "north" }, permissions: VIEW, object: 12 };
  await old.grant(grant);
  await authz.revoke({ to: { user: "reader" }, permissions: VIEW, object: 11 });
  assertEquals(await allowedBy(old, rows), ["seller project.view 12"]);
  assertEquals(await may("seller", "project.view", 12), true);
  for (const id of sql ? [null, ...USERS] : []) {
    for (const permission of ["project.view", "project.delete", "project.viewer"]) {
      const visible = release.toSql(sql, await old.for(id && { id }).condition(permission));
      const listed = await sql`select id from unnest('{11,12,21,22}'::int[]) id where ${visible}`;
      const expected = id === "seller" && permission === VIEW[0] ? [12] : [];
      assertEquals(listed.map((row) => row.id), expected);
    }
  }
  await old.revoke(grant);
  assertEquals([await allowedBy(old, rows), await may("seller", "project.view", 12)], [[], false]);
});

testOn(REMOTE, "what the release forgets leaves no role behind", async (place) => {
  const { old, authz, may, give } = await deployment(place);
  const cases = [
    ["support", "org.view", 2, () => old.forgetUser("support")],
    ["seller", "org.view", 2, () => old.groups.delete("sales", { subtree: true })],
    ["stranger", "project.view", 21, () => old.forget("project", 21)],
    ["stranger", "task.delete", 111, () => old.forget("task", 111)],
    ["clerk", "project.view", 12, () => old.forget("org", 1)],
  ];
  for (const [user, permission, id, forget] of cases) {
    assertEquals(await may(user, permission, id), true, `${forget}`);
    await forget();
    assertEquals(await may(user, permission, id), false, `${forget}`);
  }
  assertEquals(await may("owner", "org.view", 1), false);
  for (const object of [12, 22]) {
    assertEquals((await authz.grants({ resource: "project", object })).items, []);
  }
  assertEquals((await authz.roles.list()).items, []);
  // Nor do its holders come back with a new role of the same id.
  await authz.roles.create({ id: "clerk", label: "Clerk", of: { org: 1 }, gives: ["viewer"] });
  await give("stranger", "clerk", { project: 12 });
  assertEquals([await may("clerk", VIEW[0], 12), await may("stranger", VIEW[0], 12)], [
    false,
    true,
  ]);
});

testOn(REMOTE, "each release verifies, seals and purges the other's entries", async (place) => {
  const { old, oldStore, store, authz, give, sql, name } = await deployment(place);
  const history = async () => (await authz.journal.query({ within: { org: 1 } })).entries.length;
  const before = await history();
  assert(before >= 3);
  for (const sealer of [old, authz]) {
    await old.journal.record({ action: "import" });
    await give("reader", "viewer", { project: 11 });
    await sealer.journal.seal({ key });
    const { length } = (await old.journal.query({ limit: 100 })).entries;
    for (const { journal } of [old, authz]) {
      const { ok, verified, unsealed } = await journal.verify({ key });
      assertEquals([ok, verified, unsealed], [true, length, 0]);
    }
  }
  assertEquals(await history(), before + 2);

  const now = () => Date.now() + 400 * 86_400_000;
  const later = release.createAuthz({ policy, store: oldStore, journal: {}, now });
  await later.journal.maintain({ key });
  const { journal } = tracker(store, { journal: {}, now }).authz;
  assertEquals([await history(), (await journal.verify({ key })).ok], [0, true]);
  if (sql) assertEquals((await sql`select from ${sql(name)}.journal_places`).length, 0);
});
