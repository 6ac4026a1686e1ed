import { assertEquals } from "@std/assert";
import { eq, sql } from "drizzle-orm";
import { Hono } from "hono";
import { createGuard } from "@postern/authz";
import { checkedDb } from "@postern/authz/drizzle";
import { requestAs } from "@postern/authz/testing";
import { testChecked } from "../support/checked.ts";

async function serve(open) {
  const { authz, db, t, as } = await open({ journal: {} });
  const guard = createGuard({
    authz,
    user: (c) => c.get("user"),
    db: (access) => checkedDb(db, access),
  });
  const server = new Hono()
    .get("/tasks", guard.signedIn(), async (c) => c.json(await c.var.db.$count(t.task)))
    .post("/projects/:id/tasks", guard.require(["project.view", "id"]), async (c) => {
      await c.var.db.insert(t.task).values({ id: 9, projectId: c.var.project.id });
      return c.body(null, 201);
    })
    .patch("/tasks/:id", guard.require(["task.change", "id"]), async (c) => {
      await c.var.db.update(t.task).set(await c.req.json()).where(eq(t.task.id, c.var.task.id));
      return c.body(null, 204);
    })
    .post("/tools/:name/:id", guard.signedIn(), async (c) => {
      const { access, db } = c.var;
      const id = Number(c.req.param("id"));
      const tools = {
        assert: async () =>
          await access.assertDelete("member", await access.require("member.delete", id)),
        async remove() {
          await access.require("member.delete", id);
          await db.delete(t.member).where(eq(t.member.id, id));
        },
        async fail() {
          await access.require("task.change", id);
          await db.update(t.task).set({ views: sql`no_such_column` }).where(eq(t.task.id, id));
        },
        async share() {
          await access.require("project.change", id);
          await authz.as(access).grant({
            to: { user: "friend" },
            roles: ["owner"],
            on: { project: id },
          });
        },
      };
      // As MCP does, it answers 200 for an error.
      return c.json(await tools[c.req.param("name")]().then(() => "done", () => "failed"));
    })
    .delete("/projects/:id", guard.require(["project.delete", "id"]), async (c) => {
      await c.var.db.delete(t.project).where(eq(t.project.id, c.var.project.id));
      return c.body(null, 204);
    });
  const send = (user, method, path, body) =>
    requestAs(server, { id: user }, path, { method, body: JSON.stringify(body) });
  const seen = new Set();
  const news = async () =>
    (await authz.journal.query({ within: { org: 1 } })).entries.filter(({ id }) =>
      seen.size < seen.add(id).size
    );
  const told = async () =>
    (await news()).map(({ action, resource, objectId }) => `${action} ${resource} ${objectId}`);
  return { send, news, told, as, t };
}

testChecked("a guarded request and its write make one entry, with the fields", async (open) => {
  const { send, news, told } = await serve(open);
  assertEquals(await (await send("viewer", "GET", "/tasks")).json(), 3);
  await send("member", "PATCH", "/tasks/1", { title: "Deepen" });
  const [entry, ...others] = await news();
  assertEquals([entry.action, entry.payload.changes.title, others], ["change", {
    old: "Dredge",
    new: "Deepen",
  }, []]);
  await send("member", "PATCH", "/tasks/1", { title: "Deepen" });
  assertEquals(await told(), []);
  await send("member", "POST", "/projects/1/tasks");
  assertEquals(await told(), ["add task 9"]);
  assertEquals((await send("member", "PATCH", "/tasks/1", { projectId: 2 })).status, 403);
  assertEquals(await told(), ["deny task 1"]);
  await send("admin", "DELETE", "/projects/4");
  assertEquals(await told(), ["delete project 4"]);
});

testChecked("outside a request, only what was committed is journalled", async (open) => {
  const { as, t, told } = await serve(open);
  const retitle = (db, id) => db.update(t.task).set({ title: "x" }).where(eq(t.task.id, id));
  await as("admin").transaction(async (tx) => {
    await retitle(tx, 1);
    await tx.transaction(async (inner) => (await retitle(inner, 3), inner.rollback())).catch(
      () => {},
    );
  });
  await as("admin").transaction(async (tx) => (await retitle(tx, 4), tx.rollback())).catch(
    () => {},
  );
  assertEquals(await told(), ["change task 1"]);
}, (setup) => setup !== "d1");

testChecked(
  "a tool whose write fails is not journalled as done, though it answers 200",
  async (open) => {
    const { send, told } = await serve(open);
    for (
      const [user, path, entries] of [
        ["admin", "assert/1", ["deny member 1"]],
        ["admin", "remove/1", ["deny member 1"]],
        ["admin", "fail/1", []],
        ["admin", "share/1", ["deny project 1"]],
      ]
    ) {
      assertEquals(await (await send(user, "POST", `/tools/${path}`)).json(), "failed");
      assertEquals(await told(), entries, path);
    }
    await send("admin", "POST", "/tools/remove/5");
    assertEquals(await told(), ["delete member 5"]);
  },
);
