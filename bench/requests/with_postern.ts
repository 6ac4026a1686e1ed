/* The routes of examples/saas/api.ts, which names SQLite's tables and so cannot run here itself. */
import { eq } from "drizzle-orm";
import { Hono } from "hono";
import { createAuthz, createGuard, readJson, type RowSource, type Store } from "@postern/authz";
import { checkedDb, drizzleRows } from "@postern/authz/drizzle";
import { taskChanges, taskInput } from "../../examples/saas/inputs.ts";
import { policy } from "../../examples/saas/policy.ts";
import { type App, found, listed, PROJECT, TASK, userOf } from "./common.ts";
import { type Db, member, organization, projects, tasks, user } from "./tables.ts";

export function rowsOf(db: Db): RowSource {
  return drizzleRows(db, { org: organization, membership: member, project: projects, task: tasks });
}

export function withPostern(db: Db, store: Store, isJournalled: boolean): App {
  const rows = rowsOf(db);
  const authz = createAuthz({ policy, rows, store, journal: isJournalled ? {} : undefined });
  const guard = createGuard({
    authz,
    user: (c) => userOf(db, c),
    db: (access) => checkedDb(db, access, { open: [user] }),
  });
  return new Hono()
    .get(PROJECT, guard.require(["project.view", "projectId"]), async (c) => {
      const { db, project: { id } } = c.var;
      return found(c, await db.select().from(projects).where(eq(projects.id, id)));
    })
    .delete(PROJECT, guard.require(["project.delete", "projectId"]), async (c) => {
      await c.var.db.delete(projects).where(eq(projects.id, c.var.project.id));
      return c.body(null, 204);
    })
    .get("/tasks", guard.signedIn(), (c) =>
      listed(c, {
        count: async () => await c.var.db.$count(tasks),
        slice: async (offset, end) =>
          await c.var.db.query.tasks.findMany({
            with: { assignee: { columns: { name: true } }, project: { columns: { name: true } } },
            orderBy: [tasks.done, tasks.createdAt, tasks.id],
            limit: end - offset,
            offset,
          }),
      }))
    .post(`${PROJECT}/tasks`, guard.require(["project.view", "projectId"]), async (c) => {
      const values = { ...await readJson(c, taskInput), projectId: c.var.project.id };
      return c.json((await c.var.db.insert(tasks).values(values).returning())[0], 201);
    })
    .patch(TASK, guard.require(["task.change", "taskId"]), async (c) => {
      const { db, task } = c.var;
      const changes = { ...await readJson(c, taskChanges), id: task.id };
      return found(c, await db.update(tasks).set(changes).where(eq(tasks.id, task.id)).returning());
    })
    .delete(TASK, guard.require(["task.delete", "taskId"]), async (c) => {
      await c.var.db.delete(tasks).where(eq(tasks.id, c.var.task.id));
      return c.body(null, 204);
    });
}
