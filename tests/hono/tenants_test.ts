import { assert, assertEquals, assertThrows } from "@std/assert";
import { Hono } from "hono";
import { createGuard, memoryStore, PosternError } from "@postern/authz";
import { requestAs } from "@postern/authz/testing";
import { tracker } from "../support/tracker.ts";

async function served(options = {}) {
  const world = tracker(memoryStore(), { journal: {}, ...options });
  const { authz, give, find } = world;
  const load = Object.fromEntries(
    ["org", "project", "task"].map((name) => [name, (id) => find(name, id)]),
  );
  const guard = createGuard({ authz, user: () => null, load });
  const within = { within: { org: "orgId" } };
  const done = (c) => c.body(null, 204);
  const app = new Hono()
    .get(
      "/orgs/:orgId/projects/:id",
      guard.require(["project.view", "id"], within),
      async (c) => c.json(await c.var.access.redact("project", c.var.project)),
    )
    .get(
      "/orgs/:orgId/tasks/:id",
      guard.require(["org.view", "orgId"]),
      guard.require(["task.view", "id"]),
      done,
    )
    .get(
      "/orgs/:from/compare/:id",
      guard.require(["org.view", "from", "other"], ["task.view", "id"]),
      done,
    )
    .get("/tasks/:id", guard.require(["task.view", "id"]), done)
    .patch(
      "/projects/:id",
      guard.require(["project.change", "id"]),
      async (c) =>
        done(c, await c.var.access.assertUpdate("project", c.var.project, await c.req.json())),
    )
    .delete("/projects/:id", guard.require(["project.delete", "id"]), done)
    .post(
      "/tasks",
      guard.signedIn(),
      async (c) => done(c, await c.var.access.assertCreate("task", await c.req.json())),
    )
    .post("/bare-tasks", guard.require("task.add"), done)
    .post("/projects/:id/guests", guard.require(["project.share", "id"]), async (c) => {
      const { user, role, until } = await c.req.json();
      const on = { project: c.var.project.id };
      await authz.as(c.var.access).grant({
        to: { user },
        roles: [role],
        on,
        expiresAt: until && new Date(until),
      });
      return done(c);
    })
    .put("/orgs/:id/members/:user", guard.require(["org.invite", "id"]), async (c) => {
      const { roles } = await c.req.json();
      await authz.as(c.var.access).setRoles({
        to: { user: c.req.param("user") },
        roles,
        on: { org: c.var.org.id },
      });
      return done(c);
    })
    .get(
      "/orgs/:id/activity",
      guard.require(["org.view", "id"]),
      async (c) =>
        c.json(
          (await authz.journal.query({ within: { org: c.var.org.id }, search: c.req.query("q") }))
            .entries,
        ),
    );
  await give("founder", "owner", { org: 1 });
  await give("chief", "admin", { org: 1 });
  await give("chief", "viewer", { org: 2 });
  await give("worker", "member", { org: 1 });
  async function send(user, method, path, body?) {
    const init = { method, body: body && JSON.stringify(body) };
    const response = await requestAs(
      app,
      typeof user === "string" ? { id: user } : user,
      path,
      init,
    );
    const text = await response.text();
    return { status: response.status, body: text ? JSON.parse(text) : undefined };
  }
  const status = async (...request) => (await send(...request)).status;
  return { ...world, guard, send, status };
}

Deno.test("nothing is moved into, or created in, another tenant", async () => {
  const { send, status } = await served();
  assertEquals(await status("chief", "PATCH", "/projects/11", { name: "New" }), 204);
  assertEquals(await send("chief", "PATCH", "/projects/11", { orgId: 2 }), {
    status: 403,
    body: { error: "forbidden", permission: "project.add", field: "orgId" },
  });
  assertEquals(await status("worker", "POST", "/tasks", { projectId: 11 }), 204);
  assertEquals(await status("worker", "POST", "/tasks", { projectId: 21 }), 403);
  assertEquals(await status("worker", "POST", "/bare-tasks", { projectId: 21 }), 403);
});

Deno.test("a nested URL answers 404 for an object of another tenant", async () => {
  for (const loadMany of [undefined, {}]) {
    const { status } = await served(loadMany && { loadMany });
    const paths = [
      "1/projects/11",
      "2/projects/21",
      "1/projects/21",
      "1/projects/22",
      "1/tasks/111",
      "1/tasks/211",
      "1/compare/211",
    ];
    assertEquals(await Promise.all(paths.map((path) => status("chief", "GET", `/orgs/${path}`))), [
      200,
      200,
      404,
      404,
      204,
      404,
      204,
    ]);
  }
  const { guard } = await served();
  assertThrows(
    () => guard.require(["org.view", "id"], { within: { project: "p" } }),
    PosternError,
    "nothing that can be beneath",
  );
  assertThrows(
    () => guard.require(["task.view", "id"], { within: undefined }),
    PosternError,
    "Invalid within",
  );
});

Deno.test("a member neither reads nor sets the budget", async () => {
  const { send } = await served();
  assertEquals((await send("chief", "GET", "/orgs/1/projects/11")).body.budget, 90011);
  assert(!("budget" in (await send("worker", "GET", "/orgs/1/projects/11")).body));
  const { status, body } = await send("worker", "PATCH", "/projects/11", { budget: 1 });
  assertEquals([status, body.field], [403, "budget"]);
});

Deno.test("an owner's read-only key reads, and deletes nothing", async () => {
  const { status } = await served();
  const key = { id: "founder", keyScopes: ["*.view"] };
  assertEquals([
    await status(key, "GET", "/tasks/111"),
    await status(key, "DELETE", "/projects/11"),
  ], [204, 403]);
  assertEquals(await status("founder", "DELETE", "/projects/11"), 204);
});

Deno.test("a guest shares for no longer than they stay", async () => {
  const { give, status } = await served();
  const until = Date.now() + 86_400_000;
  await give("guest", "admin", { project: 11 }, new Date(until));
  const share = (until) =>
    status("guest", "POST", "/projects/11/guests", { user: "guest", role: "viewer", until });
  assertEquals([await share(null), await share(until + 1), await share(until)], [403, 403, 204]);
});

Deno.test("an admin neither removes, demotes nor appoints an owner", async () => {
  const { status } = await served();
  const set = (by, user, roles) => status(by, "PUT", `/orgs/1/members/${user}`, { roles });
  assertEquals(
    [
      await set("chief", "founder", []),
      await set("chief", "founder", ["member"]),
      await set("chief", "chief", ["owner"]),
    ],
    [403, 403, 403],
  );
  assertEquals([await set("chief", "worker", ["admin"]), await set("founder", "chief", [])], [
    204,
    204,
  ]);
});

Deno.test("an entry names the customer and whoever acted as them", async () => {
  const { authz, status } = await served();
  await status({ id: "worker", impersonatedBy: "support" }, "PATCH", "/projects/11", {
    name: "New",
  });
  const [entry] = (await authz.journal.query({ search: "support" })).entries;
  assertEquals([entry.userId, entry.impersonator.id], ["worker", "support"]);
  assertEquals(
    authz.journal.describe(entry),
    "support, acting as worker, changed project “Project 11”.",
  );
  const csv = await new Response(authz.journal.export({ format: "csv", search: "support" })).text();
  assert(/impersonatorLabel"\r\n.*"support","support"\r\n$/s.test(csv), csv);
});

Deno.test("a tenant's feed has its own entries alone, and no restricted value", async () => {
  const { authz, send, status } = await served();
  for (const id of [111, 211]) await status("chief", "GET", `/tasks/${id}`);
  const payload = { changes: { budget: { old: 90011, new: 70707 } } };
  await authz.journal.record({
    action: "change",
    resource: "project",
    objectId: 11,
    payload,
    by: { id: "chief" },
  });
  const { body } = await send("worker", "GET", "/orgs/1/activity?q=chief");
  assertEquals(body.map(authz.journal.describe), [
    "chief changed the budget of project 11.",
    "chief viewed task 111.",
  ]);
  assert(!/90011|70707/.test(JSON.stringify(body)));
  assertEquals((await authz.journal.get(body[0].id)).payload, payload);
});

Deno.test("an object that is open to anyone needs no sign-in, and the others do not show that they exist", async () => {
  const { authz, status } = await served();
  const tasks = () => Promise.all([111, 211, 999].map((id) => status(null, "GET", `/tasks/${id}`)));
  assertEquals(await tasks(), [401, 401, 401]);
  await authz.grant({ to: "anyone", roles: ["viewer"], on: { project: 11 } });
  await authz.grant({ to: "signedIn", roles: ["viewer"], on: { project: 21 } });
  assertEquals(await tasks(), [204, 401, 401]);
  assertEquals(await status("stranger", "GET", "/tasks/211"), 204);
});
