// The release that brought roles notes nothing of what objects are beneath, and runs beside this one.
import { assertEquals, assertRejects } from "@std/assert";
import { PermissionDenied } from "@postern/authz";
import { loadRelease, releasedStore, WITH_ROLES } from "../support/released.ts";
import { REMOTE, SQLITE, testOn } from "../support/stores.ts";
import { placesOf, tracker, without } from "../support/tracker.ts";

const release = await loadRelease(WITH_ROLES);
const STORES = [...REMOTE, ...SQLITE];
const key = "the key that both releases seal their entries with";
const policy = release.definePolicy({
  resources: {
    org: release.resource(),
    project: release.resource({ parents: { org: "orgId" } }),
    task: release.resource({ parents: { project: "projectId" } }),
  },
  roles: { viewer: ["org.view", "project.view", "task.view"] },
});
const guest = (on) => ({ to: { user: "guest" }, roles: ["viewer"], on });
const SOUTH = ["project 21", "task 211"];

async function deployment(place) {
  const storage = place.connect();
  const store = releasedStore(release, storage);
  await store.migrate();
  const app = tracker(storage.store, { journal: {} });
  const loader = (name) => (ids) => app.rows[name].filter(({ id }) => ids.includes(id));
  const loadMany = { project: loader("project"), task: loader("task") };
  const old = release.createAuthz({ policy, store, loadMany, journal: {} });
  await old.grantMany([{ project: 11 }, { task: 121 }, { project: 21 }, { task: 211 }].map(guest));
  await storage.store.migrate();
  return { ...app, old, oldStore: store, left: () => placesOf(app.authz, "guest") };
}

testOn(STORES, "the release checks, grants, revokes and journals among notes", async (place) => {
  const { old, oldStore, authz, rows, give, may } = await deployment(place);
  await give("reader", "viewer", { task: 111 });
  await authz.forget("org", 3);
  await oldStore.migrate();
  const visible = async (id) =>
    (await old.for({ id }).filter("task.view", rows.task)).map((task) => task.id);
  assertEquals([await visible("reader"), await visible("stranger")], [[111], []]);
  await old.grant({ ...guest({ project: 22 }), to: { user: "reader" } });
  await old.revoke({ ...guest({ task: 111 }), to: { user: "reader" } });
  assertEquals([await visible("reader"), await may("reader", "task.view", 221)], [[221], true]);
  for (const catalogue of Object.values(old.catalogue)) {
    assertEquals((await catalogue.list()).items, []);
  }
  await old.journal.seal({ key });
  const { ok, verified } = await authz.journal.verify({ key });
  assertEquals([ok, verified], [true, 8]);
});

testOn(STORES, "forget removes the release's grants on what is gone", async (place) => {
  const { authz, rows, left } = await deployment(place);
  without(rows, { org: [1], project: [11, 12], task: [111, 121] });
  await authz.forget("org", 1);
  assertEquals(await left(), SOUTH);

  // By now the others are noted, so that hiding one no longer puts it in doubt.
  without(rows, { project: [21] });
  await authz.forget("org", 3);
  await authz.forgetUser("guest", { within: { org: 3 } });
  assertEquals(await left(), SOUTH);
});

testOn(STORES, "offboarding removes the release's grants on what is hidden", async (place) => {
  const { authz, rows, left } = await deployment(place);
  without(rows, { project: [11, 12] });
  const offboard = (org) =>
    authz.as(authz.for({ id: "chief", carried: [{ role: "admin", on: { org } }] }))
      .forgetUser("guest", { within: { org: 1 } });
  await assertRejects(() => offboard(2), PermissionDenied);
  await offboard(1);
  assertEquals(await left(), SOUTH);
});
