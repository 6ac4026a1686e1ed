import { assertEquals, assertRejects } from "@std/assert";
import { Hono } from "hono";
import * as v from "valibot";
import {
  createAuthz,
  createGuard,
  createRecords,
  definePolicy,
  journalNote,
  memoryStore,
  memoryTable,
  PermissionDenied,
  resource,
} from "@postern/authz";
import * as drizzle from "../../src/stores/drizzle/transaction.ts";
import * as postgres from "@postern/authz/postgres";
import * as sqlite from "@postern/authz/sqlite";
import { contract, testOn } from "../support/stores.ts";
import { tracker } from "../support/tracker.ts";

/** The clock stands still, so nothing can be told apart by its time. */
function served(store = memoryStore(), options = {}) {
  const w = tracker(store, { journal: {}, now: () => 1_800_000_000_000, ...options });
  const load = { org: (id) => w.find("org", id), project: (id) => w.find("project", id) };
  const carried = [{ role: "owner", on: { org: 1 } }, { role: "viewer", on: { org: 2 } }];
  const guard = createGuard({ authz: w.authz, user: () => ({ id: "chief", carried }), load });
  return {
    ...w,
    guard,
    async post(check, handler, requestId = undefined) {
      const app = new Hono().use((c, next) => (c.set("requestId", requestId), next()))
        .post("/:id", check, async (c) => {
          await handler(c.var.access, c);
          return c.body(null, 204);
        });
      return (await app.request("/1", { method: "POST" })).status;
    },
    history: async (within, more = {}) =>
      (await w.authz.journal.query({ within, ...more })).entries
        .map(({ action, resource, objectId }) => `${action} ${resource} ${objectId}`),
  };
}

const current = { sinceForgotten: true };

contract("no way of reading a tenant's history gives the grounds of a denial", async (place) => {
  const policy = definePolicy({
    resources: { org: resource() },
    roles: { viewer: ["org.view"] },
  });
  const { journal } = createAuthz({ policy, store: (await place.open()).store, journal: {} });
  const reason = 'The user\'s employer is "Rival"';
  const { id } = await journal.record({
    action: "deny",
    resource: "org",
    objectId: 1,
    userId: "stranger",
    description: reason,
    payload: { permission: "org.view", reason, log: [reason] },
  });
  const within = { org: 1 };
  const [entry] = (await journal.query({ within })).entries;
  assertEquals([entry.description, entry.payload], ["", { permission: "org.view" }]);
  assertEquals(await journal.get(id, { within }), entry);
  assertEquals(await journal.get(id, { within: { org: 2 } }), null);
  for (const format of ["csv", "jsonl"]) {
    const text = await new Response(journal.export({ within, format })).text();
    assertEquals([text.includes("stranger"), text.includes("Rival")], [true, false]);
  }
  assertEquals((await journal.query({ within, search: "rival" })).entries, []);
  assertEquals((await journal.query({ within, search: "stranger" })).entries, [entry]);
  assertEquals((await journal.get(id)).description, reason);
});

Deno.test("a move between tenants tells neither the other's id or values", async () => {
  const { authz } = served();
  const schema = v.object({ orgId: v.number(), name: v.string() });
  const table = memoryTable();
  const projects = createRecords({ table, schema, id: "serial", authz, resource: "project" });
  const { id } = await projects.create({ orgId: 1, name: "Secret" });
  await projects.update(id, { orgId: 2, name: "Handed over" });
  const [entry] = (await authz.journal.query({ within: { org: 2 } })).entries;
  const hidden = { old: "[redacted]", new: "[redacted]" };
  assertEquals(entry.within, [{ project: "1" }, { org: "2" }]);
  assertEquals(entry.payload, { changes: { orgId: hidden, name: hidden } });
});

Deno.test("every asserted write of a request is recorded, each object once", async () => {
  const { guard, post, history, find } = served();
  await post(guard.signedIn(), async (access, c) => {
    for (const id of [11, 12, 11]) await access.assertUpdate("project", find("project", id), {});
    for (const projectId of [11, 12, 12]) await access.assertCreate("task", { projectId });
    journalNote(c, { object: { id: 5, projectId: 11 } });
  });
  assertEquals((await history({ project: 11 })).sort(), ["add task 5", "change project 11"]);
  assertEquals((await history({ project: 12 })).sort(), [
    "add task null",
    "add task null",
    "change project 12",
  ]);
});

Deno.test("asserted writes join the guard's entry and those of records, and double none", async () => {
  const { authz, guard, post, history } = served();
  const schema = v.object({ projectId: v.number() });
  const table = memoryTable();
  const tasks = createRecords({ table, schema, id: "serial", authz, resource: "task" });
  await post(guard.require(["org.invite", "id"]), async (by) => {
    for (const projectId of [12, 11, 11]) await by.assertCreate("task", { projectId });
    for (const projectId of [11, 11]) await tasks.create({ projectId }, { by });
  });
  assertEquals((await history({ project: 12 })).sort(), ["add task null"]);
  assertEquals((await history({ org: 1 })).length, 4);
});

Deno.test("of several refused asserts at once, each is in its tenant's history once", async () => {
  const { guard, post, history, find } = served();
  await post(guard.signedIn(), async (access) => {
    const [{ reason }] = await Promise.allSettled(
      [21, 22].map((id) => access.assertUpdate("project", find("project", id), {})),
    );
    throw reason;
  });
  assertEquals(await history({ org: 2 }), ["deny project 22", "deny project 21"]);
});

contract("a refused write of authz.as is in the history of where it was refused", async (place) => {
  const { authz, guard, post, history, give } = served((await place.open()).store);
  await give("other", "admin", { project: 21 });
  const [to, roles] = [{ user: "other" }, ["admin"]];
  const writes = [
    (as) => as.grant({ to, roles, on: { project: 21 } }),
    (as) => as.grantMany([11, 21].map((project) => ({ to, roles, on: { project } }))),
    (as) => as.revoke({ to, roles, on: { project: 21 } }),
    (as) => as.setRoles({ to, roles: [], on: { project: 21 } }),
    (as) => as.forget("project", 21),
    (as) => as.forgetUser("other", { within: { org: 2 } }),
    (as) => as.roles.create({ of: { project: 21 }, label: "Boss", gives: roles }),
  ];
  for (const write of writes) {
    assertEquals(await post(guard.signedIn(), (access) => write(authz.as(access))), 403);
  }
  await post(guard.signedIn(), (access) => writes[0](authz.as(access)).catch(() => {}));
  await assertRejects(() => writes[0](authz.as(authz.for(null))), PermissionDenied);
  const denials = { action: "deny" };
  assertEquals((await history({ org: 2 }, denials)).sort(), [
    "deny org 2",
    ...Array(8).fill("deny project 21"),
  ]);
  assertEquals(await history({ org: 1 }, denials), []);
  const { entries } = await authz.journal.query(denials);
  assertEquals(entries.length, 9);
  assertEquals(
    authz.journal.describe(entries[1]),
    "chief was not allowed to change who has access to project 21.",
  );
});

contract(
  "a reused id has none of the old history, with or without grants to forget",
  async (place) => {
    const changes = [];
    const { authz, guard, post, history, give } = served((await place.open()).store, {
      onChange: ({ type }) => changes.push(type),
    });
    const note = (action, by?) =>
      authz.journal.record({ action, resource: "project", objectId: 11, by });
    for (const withGrants of [false, true]) {
      if (withGrants) await give("old", "viewer", { org: 1 });
      const old = await note("old");
      await post(guard.require(["org.delete", "id"]), async (access) => {
        await authz.forget("org", 1);
        await note("late", access);
      }, "one-id");
      assertEquals(await history({ org: 1 }, current), []);
      // A client that repeats the request's id hides nothing by it.
      await post(guard.require(["org.invite", "id"]), () => {}, "one-id");
      await note("new");
      assertEquals(await history({ org: 1 }, current), ["new project 11", "invite org 1"]);
      assertEquals(await history({ project: 11 }, current), ["new project 11"]);
      const filters = { within: { org: 1 }, ...current };
      const { next } = await authz.journal.query({ ...filters, limit: 1 });
      const last = await authz.journal.query({ ...filters, limit: 1, cursor: next });
      assertEquals([last.entries.length, last.next], [1, null]);
      assertEquals(await authz.journal.get(old.id, filters), null);
      const lines = await new Response(authz.journal.export(filters)).text();
      assertEquals(lines.trim().split("\n").length, 2);
    }
    assertEquals(await history({ org: 1 }, { action: "old" }), [
      "old project 11",
      "old project 11",
    ]);
    assertEquals(changes, ["grant", "forget"]);
  },
);

Deno.test("entries that do not say when their request began are told apart by its id", async () => {
  const store = memoryStore();
  const { authz, guard, post, history, give } = served(store);
  await give("old", "viewer", { org: 1 });
  await post(guard.require(["org.delete", "id"]), (by) => authz.forget("org", 1, { by }));
  await post(guard.require(["org.invite", "id"]), () => {});
  const rows = await store["~store"].journal.find({ where: {}, limit: 10 });
  const earlier = memoryStore();
  await earlier["~store"].journal.append(
    rows.map((row) => ({ ...row, payload: row.payload.replace(/,"began":"[^"]*"/, "") })),
  );
  assertEquals(await history({ org: 1 }, current), ["invite org 1"]);
  assertEquals(await served(earlier).history({ org: 1 }, current), ["invite org 1"]);
});

Deno.test("neither a route that asks for delete nor a stranger's forget ends a history", async () => {
  const { authz, guard, post, history } = served();
  await post(guard.require(["org.delete", "id"]), () => {});
  await authz.as(authz.for({ id: "stranger" })).forget("org", 1);
  assertEquals(await history({ org: 1 }, current), ["delete org 1"]);
});

Deno.test("a deletion through records ends a history", async () => {
  const { authz, history } = served();
  const schema = v.object({ orgId: v.number() });
  const table = memoryTable();
  const projects = createRecords({ table, schema, id: "serial", authz, resource: "project" });
  await projects.delete((await projects.create({ orgId: 1 })).id);
  assertEquals(await history({ project: 1 }), ["delete project 1", "add project 1"]);
  assertEquals(await history({ project: 1 }, current), []);
});

Deno.test("the history says that stored grants went, since carried roles stay", async () => {
  const { authz, give } = served();
  await give("chief", "viewer", { project: 11 });
  await authz.forgetUser("chief", { within: { org: 1 } });
  await authz.forgetUser("chief");
  await authz.forget("project", 11);
  const { entries } = await authz.journal.query({ action: "forget" });
  assertEquals(entries.map(authz.journal.describe), [
    "The system removed any stored access to project 11.",
    "The system removed the stored grants, groups and profile of chief.",
    "The system removed the stored grants of chief within org 1.",
  ]);
});

Deno.test("an undefined value in a note leaves that of an earlier note", async () => {
  const { authz, guard, post } = served();
  await post(guard.require(["org.invite", "id"]), (_, c) => {
    journalNote(c, { description: "Invited" });
    journalNote(c, { description: undefined });
  });
  assertEquals((await authz.journal.query()).entries[0].description, "Invited");
});

Deno.test("a bulk action over two tenants shows neither the other's ids", async () => {
  const { authz, find, give, guard, post } = served();
  await give("chief", "admin", { org: 2 });
  await post(guard.signedIn(), async (access, c) => {
    for (const id of [11, 21]) await access.assertUpdate("project", find("project", id), {});
    journalNote(c, { action: "tidy", selected: [11, 21] });
  });
  const told = async (filters) =>
    (await authz.journal.query({ ...filters, userId: "chief" })).entries
      .map(({ objectId, payload }) => [objectId, payload.selected]);
  assertEquals(await told({ within: { org: 1 } }), [["11", undefined]]);
  assertEquals(await told({ within: { org: 2 } }), [["21", undefined]]);
  assertEquals(await told({ action: "tidy" }), [[null, ["11", "21"]]]);
});

Deno.test("offboarding does not name another tenant's object on which a custom role was held", async () => {
  const { authz, give } = served();
  const { id } = await authz.roles.create({ of: { org: 1 }, label: "Helper", gives: ["viewer"] });
  for (const on of [{ org: 1 }, { project: 21 }]) await give("guest", id, on);
  await authz.forgetUser("guest", { within: { org: 1 } });
  const [entry] = (await authz.journal.query({ within: { org: 1 }, action: "forget" })).entries;
  assertEquals(entry.payload.grants.map(({ object }) => object).sort(), ["1", "[redacted]"]);
});

Deno.test("a move that renames tells neither tenant the other's label", async () => {
  const { authz, find, give, guard, post } = served();
  await give("chief", "admin", { org: 2 });
  const schema = v.object({ orgId: v.number(), name: v.string() });
  const table = memoryTable();
  const projects = createRecords({ table, schema, id: "serial", authz, resource: "project" });
  const move = { orgId: 2, name: "Renamed" };
  await projects.update((await projects.create({ orgId: 1, name: "Plan" })).id, move);
  await post(guard.signedIn(), (by) => by.assertUpdate("project", find("project", 11), move));
  const found = async (filters) =>
    (await authz.journal.query({ action: "change", ...filters })).entries;
  for (const within of [{ org: 1 }, { org: 2 }]) {
    assertEquals((await found({ within })).map(authz.journal.describe), [
      "chief changed project 11.",
      "The system changed the org id and name of project 1.",
    ]);
    assertEquals((await found({ within, search: "chief" })).length, 1);
    for (const search of ["renamed", "project 11"]) {
      assertEquals(await found({ within, search }), []);
    }
  }
  assertEquals((await found({})).map(({ objectLabel }) => objectLabel), ["Project 11", "Renamed"]);
});

Deno.test("a refusal over a custom role is in the history of where the write was tried", async () => {
  const { authz, give, history } = served();
  const roleOf = async (org) =>
    (await authz.roles.create({ of: { org }, label: "Helper", gives: ["viewer"] })).id;
  await give("chief", "admin", { org: 1 });
  await give("guest", await roleOf(1), { project: 21 });
  const chief = authz.as(authz.for({ id: "chief" }));
  const foreign = { to: { user: "friend" }, roles: [await roleOf(2)] };
  for (
    const write of [
      () => chief.grant({ ...foreign, on: { org: 1 } }),
      () => chief.setRoles({ ...foreign, on: { project: 11 } }),
      () => chief.forgetUser("guest", { within: { org: 1 } }),
    ]
  ) await assertRejects(write, PermissionDenied);
  const denials = { action: "deny" };
  assertEquals(await history({ org: 1 }, denials), ["deny org 1", "deny project 11", "deny org 1"]);
  assertEquals(await history({ org: 2 }, denials), []);
});

for (
  const [setup, transact] of [
    ["postgres", postgres.withTransaction],
    ["pg", drizzle.withTransaction],
    ["sqlite", sqlite.withTransaction],
    ["d1", (authz, work) => sqlite.withBatch(authz, [], work)],
  ]
) {
  testOn(
    [setup],
    "a refusal in a transaction is recorded once, however that ends",
    async (place) => {
      const { authz, history } = served((await place.open({ client: { max: 1 } })).store);
      const grant = (inner) =>
        inner.as(authz.for({ id: "stranger" }))
          .grant({ to: { user: "friend" }, roles: ["admin"], on: { project: 21 } });
      await assertRejects(() => transact(authz, grant), PermissionDenied);
      await transact(authz, (inner) => assertRejects(() => grant(inner), PermissionDenied));
      await authz.journal.flush();
      assertEquals(await history({ org: 2 }), ["deny project 21", "deny project 21"]);
    },
  );
}
