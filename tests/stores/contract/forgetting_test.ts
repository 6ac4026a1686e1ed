import { assertEquals, assertRejects, assertStringIncludes } from "@std/assert";
import {
  createAuthz,
  definePolicy,
  PermissionDenied,
  PosternError,
  resource,
} from "@postern/authz";
import { withTransaction as withPostgres } from "@postern/authz/postgres";
import { withBatch, withTransaction as withSqlite } from "@postern/authz/sqlite";
import { backendOf } from "../../../src/storage/mod.ts";
import { contract, testOn } from "../../support/stores.ts";
import { placesOf, policy, tracker, without } from "../../support/tracker.ts";

const NORTH = { org: [1], project: [11, 12], task: [111, 121] };
const SOUTH = ["project 21", "task 211"];
const within = { org: 1 };

/** A tracker with a guest on a project and a task of each organisation. */
async function shared(place, options = {}) {
  const opened = await place.open();
  const errors = [];
  const app = tracker(opened.store, { onError: (error) => errors.push(error), ...options });
  for (const on of [{ project: 11 }, { task: 121 }, { project: 21 }, { task: 211 }]) {
    await app.give("guest", "viewer", on);
  }
  const as = (id, role, org) =>
    app.authz.as(app.authz.for({ id, carried: [{ role, on: { org } }] }));
  return { ...opened, ...app, errors, as, left: () => placesOf(app.authz, "guest") };
}

contract("forgetUser removes the grants on a tenant's hidden objects alone", async (place) => {
  const { authz, rows, left, may } = await shared(place);
  const restore = without(rows, { project: [11, 12, 21], task: [211] });
  await authz.forgetUser("guest", { within });
  restore();
  assertEquals([await left(), await may("guest", "project.view", 11)], [SOUTH, false]);
});

contract("an admin can offboard from hidden objects, and a stranger cannot", async (place) => {
  const { authz, rows, left, as, errors } = await shared(place, { journal: {} });
  without(rows, { project: [11, 12], task: [121] });
  await assertRejects(
    () => as("rival", "owner", 2).forgetUser("guest", { within }),
    PermissionDenied,
  );
  await as("chief", "admin", 1).forgetUser("guest", { within });
  const [entry] = (await authz.journal.query({ within })).entries;
  assertEquals([await left(), entry.payload.grants.length, errors], [SOUTH, 2, []]);
});

contract("the last owner of an object that is gone can be offboarded", async (place) => {
  const { authz, rows, give, left } = await shared(place);
  await give("guest", "owner", { project: 12 });
  await assertRejects(() => authz.forgetUser("guest", { within }), PosternError, "last holder");
  without(rows, { project: [12] });
  await authz.forgetUser("guest", { within });
  assertEquals(await left(), SOUTH);
});

contract("forget after a cascade removes what was on the objects that went", async (place) => {
  const { authz, store, rows, find, give, left, errors } = await shared(place);
  await authz.roles.create({ id: "clerk", label: "Clerk", of: { project: 12 }, gives: ["viewer"] });
  await give("guest", "clerk", { project: 22 });
  await authz.groups.create({ id: "sales", name: "Sales" });
  await authz.assign({ resource: "task", object: 111, group: "sales" });
  await authz.grant({ to: "anyone", permissions: ["project.view"], object: 12 });
  const org = find("org", 1);
  // South's project is hidden for now, and none of North's business.
  without(rows, { ...NORTH, project: [11, 12, 21] });
  await authz.forget("org", org);
  assertEquals([await left(), (await authz.roles.list()).items, errors], [SOUTH, [], []]);
  for (const on of [{ project: 12 }, { task: 111 }]) {
    assertEquals((await authz.grants({ on })).items, []);
  }
  const catalogue = ["beneath.org.1", "beneath.project.12", "above.project.11", "above.task.121"];
  assertEquals(await backendOf(store).query({ table: "labels", where: { catalogue } }), []);
});

contract("forget of a project takes its tasks, and leaves a hidden sibling", async (place) => {
  const { rows, left, as } = await shared(place);
  without(rows, { project: [11, 12], task: [121] });
  await assertRejects(() => as("rival", "owner", 2).forget("project", 12), PermissionDenied);
  await as("chief", "admin", 1).forget("project", 12);
  assertEquals(await left(), ["project 11", ...SOUTH]);
});

contract("forget leaves what lives on, and finds it again once it is gone", async (place) => {
  const { authz, rows, find, left } = await shared(place);
  const all = await left();
  await authz.forget("org", 1);
  assertEquals(await left(), all);

  find("project", 12).orgId = 2;
  without(rows, { org: [1], project: [11], task: [111, 121] });
  await authz.forget("org", 1);
  assertEquals(await left(), ["project 21", "task 121", "task 211"]);
  without(rows, { org: [2], project: [12, 21], task: [211] });
  await authz.forget("org", 2);
  assertEquals(await left(), []);
});

contract("forgetUser goes by where an object is now, or was last granted", async (place) => {
  const { authz, rows, find, give, left } = await shared(place);
  find("project", 11).orgId = 2;
  find("project", 21).orgId = 1;
  await give("other", "viewer", { project: 21 });
  without(rows, { project: [21] });
  await authz.forgetUser("guest", { within });
  assertEquals(await left(), ["project 11"]);
});

contract("forget reads no rows of other tenants, and none of their grants", async (place) => {
  const { authz, store } = await shared(place);
  await authz.forget("org", 3);
  const read = [];
  const backend = backendOf(store);
  const query = async (query) => {
    const found = await backend.query(query);
    read.push(...found);
    return found;
  };
  const watched = tracker({ "~store": { ...backend, query, someGrants: undefined } });
  without(watched.rows, NORTH);
  await watched.authz.forget("org", 1);
  assertEquals(await placesOf(authz, "guest"), SOUTH);
  assertEquals(/\b2\d/.test(JSON.stringify([read, watched.loads])), false);
});

contract("a grant needs no loader, and outlasts one that fails", async (place) => {
  const { store, rows, find, errors, left } = await shared(place);
  const onError = (error) => errors.push(error);
  const to = { user: "temp" };
  const bare = createAuthz({ policy, store, onError });
  await bare.grant({ to, roles: ["viewer"], on: { project: 22 } });
  await bare.grant({ to, roles: ["viewer"], on: { task: find("task", 111) } });
  await bare.forget("org", 1);
  assertEquals([await placesOf(bare, "temp"), errors], [["project 22", "task 111"], []]);

  const down = () => Promise.reject(new Error("down"));
  const broken = createAuthz({ policy, store, onError, loadMany: { project: down } });
  await broken.grant({ to, roles: ["viewer"], on: { project: 12 } });
  await broken.grant({ to, roles: ["viewer"], on: within });
  assertStringIncludes(errors[0].message, "forget may miss them: down");
  await assertRejects(() => broken.forget("org", 1), Error, "down");
  assertEquals(await placesOf(bare, "temp"), ["project 12", "project 22", "task 111"]);

  // Tasks have no loader, so they go with their projects.
  without(rows, NORTH);
  const project = (ids) => rows.project.filter(({ id }) => ids.includes(id));
  await createAuthz({ policy, store, loadMany: { project } }).forget("org", 1);
  assertEquals([await placesOf(bare, "temp"), await left()], [["project 22"], SOUTH]);
});

contract("forget follows folders, in a cycle too, by UUIDs in either case", async (place) => {
  const ids = Array.from({ length: 4 }, () => crypto.randomUUID().toUpperCase());
  let rows = ids.map((id, at) => ({ id, parentId: [ids[2], ids[0], ids[1], null][at] }));
  const authz = createAuthz({
    policy: definePolicy({ resources: { folder: resource({ parents: { folder: "parentId" } }) } }),
    store: (await place.open()).store,
    loadMany: { folder: (wanted) => rows.filter(({ id }) => wanted.includes(id)) },
  });
  await authz.grantMany(
    ids.slice(2).map((object) => ({ to: { user: "guest" }, permissions: ["folder.view"], object })),
  );
  rows = rows.slice(3);
  await authz.forget("folder", ids[0].toLowerCase());
  assertEquals(await placesOf(authz, "guest"), [`folder ${ids[3]}`]);
});

testOn(
  ["postgres", "sqlite", "d1"],
  "in a transaction, what counts is its result",
  async (place) => {
    const { authz, db, rows, left, errors } = await shared(place);
    const together = {
      postgres: (work) => withPostgres(authz, work),
      sqlite: (work) => withSqlite(authz, work),
      d1: (work) => withBatch(authz, [db.prepare("select 1")], work),
    }[place.kind] ?? ((work) => withSqlite(authz, work));
    await together(async (authz) => {
      await authz.grant({ to: { user: "guest" }, roles: ["viewer"], on: { project: 13 } });
      rows.project.push({ id: 13, orgId: 1 });
    });
    await together(async (authz) => {
      await authz.forget("org", 1);
      without(rows, { ...NORTH, project: [11, 12, 13] });
    });
    assertEquals([await left(), errors], [SOUTH, []]);
  },
);

contract("setRoles says which stored roles went, and that carried ones stay", async (place) => {
  const { authz, errors } = await shared(place);
  const set = (user, roles, on) => authz.setRoles({ to: { user }, roles, on });
  assertEquals(await set("guest", ["member"], { project: 11 }), {
    stored: ["member"],
    removed: ["viewer"],
    mayCarry: true,
  });
  assertEquals([(await set("guest", [], { project: 11 })).removed, errors], [["member"], []]);
  assertEquals(await set("chief", [], within), { stored: [], removed: [], mayCarry: true });
  assertStringIncludes(errors.pop().message, 'removed nothing: "chief" has no stored role on org');
  const { mayCarry } = await authz.setRoles({ to: "anyone", roles: [], on: within });
  assertEquals([mayCarry, errors], [false, []]);
});

testOn(["memory"], "a guest's forget of a living organisation is only a revoke", async (place) => {
  const changes = [];
  const onChange = ({ type }) => changes.push(type);
  const { authz, rows, left } = await shared(place, { journal: {}, onChange });
  without(rows, { project: [11] });
  await authz.as(authz.for({ id: "guest" })).forget("org", 1);
  assertEquals([changes.at(-1), await left()], ["revoke", ["project 21", "task 121", "task 211"]]);
});

contract("giving up a grant with forget leaves a living object's history", async (place) => {
  const { authz, rows, left } = await shared(place, { journal: {} });
  const history = async (project) =>
    (await authz.journal.query({ within: { project }, sinceForgotten: true })).entries
      .map(({ action }) => action);
  const guest = () => authz.as(authz.for({ id: "guest" }));
  await guest().forget("project", 11);
  assertEquals(await history(11), ["revoke", "grant"]);
  assertEquals(await left(), ["project 21", "task 121", "task 211"]);
  without(rows, { project: [21] });
  await guest().forget("project", 21);
  assertEquals(await history(21), []);
});

testOn(
  ["memory", "postgres", "sqlite"],
  "nor does a guest end that of a tenant without a table",
  async (place) => {
    const { store } = await place.open();
    const authz = createAuthz({ policy, store, journal: {} });
    const inTransaction = { postgres: withPostgres, sqlite: withSqlite }[place.kind] ??
      ((authz, work) => work(authz));
    const forgetAs = async (role) => {
      await authz.grant({ to: { user: "guest" }, roles: ["viewer"], on: within });
      const access = authz.for({ id: "guest", carried: [{ role, on: within }] });
      await inTransaction(authz, (authz) => authz.as(access).forget("org", 1));
      return (await authz.journal.query({ within, sinceForgotten: true })).entries.length;
    };
    assertEquals([await forgetAs("viewer"), await forgetAs("owner")], [2, 0]);
  },
);

testOn(["memory"], "a store too large for one forget is gone through by several", async (place) => {
  const { store } = await place.open();
  const { authz, rows } = tracker(store);
  const ids = Array.from({ length: 2500 }, (_, at) => 1000 + at);
  // With no loader nothing is noted, as by an earlier release.
  await createAuthz({ policy, store }).grantMany(
    ids.map((project) => ({ to: { user: "guest" }, roles: ["viewer"], on: { project } })),
  );
  rows.project = ids.slice(0, 2).map((id) => ({ id, orgId: 2 }));
  await authz.forget("org", 1);
  assertEquals((await placesOf(authz, "guest")).length, 1000);
  for (const org of [3, 4]) await authz.forget("org", org);
  assertEquals(await placesOf(authz, "guest"), ["project 1000", "project 1001"]);
});
