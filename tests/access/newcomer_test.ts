// Slips that are easy to make, and that must neither open anything nor go unexplained.
import { assertEquals, assertRejects, assertStringIncludes, assertThrows } from "@std/assert";
import { Hono } from "hono";
import * as v from "valibot";
import {
  allOf,
  createAuthz,
  createGuard,
  createRecords,
  definePolicy,
  guardContext,
  hasRole,
  memoryStore,
  memoryTable,
  not,
  PermissionDenied,
  PosternError,
  resource,
  where,
} from "@postern/authz";
import { testAuthz } from "@postern/authz/testing";
import { tracker } from "../support/tracker.ts";

async function staffed() {
  const app = tracker(memoryStore(), { journal: {} });
  await app.give("chief", "admin", { org: 1 });
  await app.give("worker", "member", { org: 1 });
  return { ...app, of: (id) => app.authz.for({ id }) };
}

Deno.test("scopes that are given without userType are refused, not passed over", () => {
  assertThrows(
    () => definePolicy({ user: { scopes: () => [] }, resources: { org: resource() } }),
    PosternError,
    "userType({ scopes })",
  );
});

Deno.test("redact refuses a page of rows, whose fields it would not hide", async () => {
  const { of, rows } = await staffed();
  for (const page of [{ items: rows.project }, new Set(rows.project)]) {
    await assertRejects(
      () => of("worker").redact("project", page),
      PosternError,
      "an array of them",
    );
  }
  assertEquals(await of("worker").redact("project", { name: "Quay", budget: 1 }), { name: "Quay" });
});

Deno.test("a parent's id that a form sends as text finds its row, and the block above it", async () => {
  const { of, find } = await staffed();
  assertEquals(await of("worker").canCreate("task", { projectId: "11" }), true);
  assertEquals(await of("chief").canUpdate("task", find("task", 111), { projectId: "12" }), true);

  const authz = await testAuthz({
    policy: definePolicy({
      resources: {
        org: resource(),
        project: resource({ parents: { org: "orgId" } }),
        task: resource({ parents: { project: "projectId" } }),
      },
      roles: { banned: [] },
      baseline: { signedIn: ["task.add"] },
    }).rules({ "task.add": not(hasRole("banned")) }),
    loadMany: { project: (ids) => ids.includes(11) ? [{ id: 11, orgId: 1 }] : [] },
    grants: [{ to: { user: "spammer" }, roles: ["banned"], on: { org: 1 } }],
  });
  assertEquals(await authz.for({ id: "spammer" }).canCreate("task", { projectId: "11" }), false);
});

Deno.test("an object without its parent's field is loaded for holders, and explained in a check", async () => {
  const { authz, of } = await staffed();
  const { items } = await authz.holders({ permission: "task.delete", object: { id: 111 } });
  assertEquals(items.map(({ user }) => user), ["chief"]);
  const { reason } = await of("chief").explain("task.delete", { id: 111 });
  assertStringIncludes(reason, 'it has no "projectId"');
});

Deno.test("a grant that mixes the two forms is told both", async () => {
  const { authz } = await staffed();
  for (const given of [{ role: "viewer" }, { permissions: ["org.view"] }]) {
    const grant = { to: { user: "guest" }, on: { org: 1 }, ...given };
    await assertRejects(() => authz.grant(grant), PosternError, "roles go as");
  }
});

Deno.test("whoCan, a delegated grant and guard.any each load a row once", async () => {
  const { authz, of, loads, find } = await staffed();
  await authz.whoCan({
    permission: "task.view",
    object: 121,
    users: (ids) => ids.map((id) => ({ id })),
  });
  assertEquals(loads.splice(0), ["task:121", "project:12"]);
  await authz.as(of("chief")).grant({
    to: { user: "guest" },
    roles: ["viewer"],
    on: { project: 12 },
  });
  // A grant's id is text, so this loader is asked again with the number.
  assertEquals(loads.splice(0), ["project:12", "project:12"]);

  const project = (id) => (loads.push(id), find("project", id));
  const guard = createGuard({ authz, user: () => ({ id: "worker" }), load: { project } });
  const within = { within: { org: "org" } };
  const either = guard.any(
    guard.require(["project.delete", "id"], within),
    guard.require(["project.view", "id"], within),
  );
  const app = new Hono().get("/:org/:id", either, (c) => c.body(null, 204));
  assertEquals([(await app.request("/1/11")).status, loads], [204, ["11"]]);
  assertEquals((await app.request("/2/11")).status, 404);
});

Deno.test("a tenant's history tells of the roles that went with a group", async () => {
  const { authz } = await staffed();
  await authz.groups.create({ id: "team", name: "Team" });
  await authz.grant({ to: { group: "team" }, roles: ["viewer"], on: { project: 21 } });
  await authz.groups.delete("team");
  const { entries } = await authz.journal.query({ within: { org: 2 } });
  assertEquals(entries.map(({ action }) => action), ["revoke", "grant"]);
});

const secretive = definePolicy({
  resources: {
    deal: resource({ label: (deal) => `Deal of ${deal.price}` }).actions("price")
      .restrict({ price: { view: "price" } }),
  },
  baseline: { signedIn: ["deal.view", "deal.price"] },
}).rules({ "deal.price": where({ level: { lt: 3 } }) });

Deno.test("the label that guardContext finds has no hidden value", async () => {
  const guard = createGuard({
    authz: createAuthz({ policy: secretive }),
    user: () => ({ id: "clerk" }),
    load: { deal: (id) => ({ id, price: 500 }) },
  });
  const app = new Hono().get(
    "/",
    guard.signedIn(),
    async (c) => c.text((await guardContext(guard, c).find("deal", 1)).label),
  );
  assertEquals(await (await app.request("/")).text(), "Deal of [redacted]");
});

Deno.test("a hidden field is no filter on a row for which its rule is unknown", async () => {
  const authz = createAuthz({ policy: secretive });
  const schema = v.object({ level: v.string(), price: v.number() });
  const deals = createRecords({ table: memoryTable(), schema, authz, resource: "deal" });
  const mine = await authz.for({ id: "clerk" }).condition("deal.view");
  const count = () => deals.count(allOf(mine, where({ price: { gt: 400 } })));
  await deals.create({ level: "1", price: 500 });
  assertEquals(await count(), 1);
  await deals.create({ level: "top", price: 500 });
  await assertRejects(count, PermissionDenied);
});
