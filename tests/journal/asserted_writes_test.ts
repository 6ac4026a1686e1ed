import { assertEquals } from "@std/assert";
import { Hono } from "hono";
import * as v from "valibot";
import { createGuard, createRecords, journalNote, memoryStore, memoryTable } from "@postern/authz";
import { tracker } from "../support/tracker.ts";

async function served() {
  const { authz, give, find } = tracker(memoryStore(), { journal: {} });
  for (const org of [1, 2]) await give("chief", "admin", { org });
  const guard = createGuard({
    authz,
    user: () => ({ id: "chief" }),
    load: { project: (id) => find("project", id) },
  });
  const history = async (org) =>
    (await authz.journal.query({ within: { org }, userId: "chief" })).entries
      .map(({ action, resource, objectId }) => `${action} ${resource} ${objectId}`);
  /** Runs one request, and gives the history of both organisations. */
  async function post(check, handler) {
    const app = new Hono().post("/:id", check, async (c) => {
      await handler(c.var.access, c);
      return c.body(null, 204);
    });
    assertEquals((await app.request("/11", { method: "POST" })).status, 204);
    return [await history(1), await history(2)];
  }
  return { authz, guard, post };
}

const draft = { projectId: 11 };
const create = (access) => access.assertCreate("task", draft);

Deno.test("a create that only the handler can check is in its tenant's history", async () => {
  const bare = await served();
  assertEquals(await bare.post(bare.guard.signedIn(), create), [["add task null"], []]);

  const { guard, post } = await served();
  const history = await post(guard.require(["project.view", "id"]), async (access, c) => {
    await create(access);
    journalNote(c, { object: { id: 5, ...draft } });
  });
  assertEquals(history, [["add task 5"], []]);
});

Deno.test("it makes one entry with that of records, and none on a route that wants none", async () => {
  const { authz, guard, post } = await served();
  assertEquals(await post(guard.require(["project.view", "id"], { journal: false }), create), [
    [],
    [],
  ]);
  const schema = v.object({ projectId: v.number() });
  const tasks = createRecords({
    table: memoryTable(),
    schema,
    id: "serial",
    authz,
    resource: "task",
  });
  const history = await post(guard.signedIn(), async (by) => {
    await create(by);
    await tasks.create(draft, { by });
  });
  assertEquals(history, [["add task 1"], []]);
});

Deno.test("a move that assertUpdate allowed is in the history of both places", async () => {
  const { guard, post } = await served();
  const history = await post(
    guard.require(["project.change", "id"]),
    (access, c) => access.assertUpdate("project", c.var.project, { orgId: 2 }),
  );
  assertEquals(history, [["change project 11"], ["change project 11"]]);
});
