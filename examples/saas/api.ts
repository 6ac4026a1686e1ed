import { getPage, type PageSource, readJson } from "@postern/authz";
import { eq } from "drizzle-orm";
import { type Context, Hono } from "hono";
import { HTTPException } from "hono/http-exception";
import { projects, tasks } from "./db/schema.ts";
import { projectChanges, projectInput, taskChanges, taskInput } from "./inputs.ts";
import { projectList, taskList } from "./lists.ts";
import { assignable, type TaskPlace } from "./people.ts";
import type { Services } from "./services.ts";

const PER_PAGE = 200;

/** The body is an array, and a `Link` header leads to the next page. */
async function listed<T extends object>(c: Context, source: PageSource<T>) {
  const asked = c.req.query("page");
  const { items, number, hasNext } = await getPage(asked, source, { perPage: PER_PAGE });
  if (hasNext) c.header("link", `<${c.req.path}?page=${number + 1}>; rel="next"`);
  // A script that counts pages up stops at an empty one.
  return c.json(Number(asked) > number ? [] : items);
}

/** A row that was deleted after the guard had loaded it is not found. */
function found<T extends object>(c: Context, [row]: T[]) {
  return row ? c.json(row) : c.json({ error: "not_found" }, 404);
}

export function api({ guard, authz }: Services) {
  /** The task's values, unless they name an assignee whom the project does not know. */
  async function known<T extends { assigneeId?: string | null }>(
    c: Context,
    task: TaskPlace,
    values: T,
  ) {
    const people = typeof values.assigneeId !== "string"
      ? undefined
      : await assignable(c.var.db, authz, task);
    if (!people || people.some(([id]) => id === values.assigneeId)) return values;
    const message = "assigneeId: Give the id of a member, or of a guest of the project.";
    throw new HTTPException(400, { res: Response.json({ error: "invalid", message }) });
  }

  const [project, task] = ["/projects/:projectId", "/tasks/:taskId"] as const;
  return new Hono()
    .get("/projects", guard.signedIn(), (c) => listed(c, projectList(c.var.db)))
    .post("/orgs/:orgId/projects", guard.require(["org.view", "orgId"]), async (c) => {
      const values = { ...await readJson(c, projectInput), orgId: c.var.org.id };
      return c.json(await c.var.db.insert(projects).values(values).returning().get(), 201);
    })
    .get(project, guard.require(["project.view", "projectId"]), async (c) => {
      const { db, project: { id } } = c.var;
      return found(c, await db.select().from(projects).where(eq(projects.id, id)));
    })
    .patch(project, guard.require(["project.change", "projectId"]), async (c) => {
      const { db, project: { id } } = c.var;
      // With the id, an empty change is a valid statement too.
      const changes = { ...await readJson(c, projectChanges), id };
      return found(
        c,
        await db.update(projects).set(changes).where(eq(projects.id, id)).returning(),
      );
    })
    .delete(project, guard.require(["project.delete", "projectId"]), async (c) => {
      await c.var.db.delete(projects).where(eq(projects.id, c.var.project.id));
      return c.body(null, 204);
    })
    .get("/tasks", guard.signedIn(), (c) => listed(c, taskList(c.var.db)))
    .post(`${project}/tasks`, guard.require(["project.view", "projectId"]), async (c) => {
      const place = { projectId: c.var.project.id };
      const values = { ...await known(c, place, await readJson(c, taskInput)), ...place };
      return c.json(await c.var.db.insert(tasks).values(values).returning().get(), 201);
    })
    .patch(task, guard.require(["task.change", "taskId"]), async (c) => {
      const { db, task } = c.var;
      const changes = { ...await known(c, task, await readJson(c, taskChanges)), id: task.id };
      return found(c, await db.update(tasks).set(changes).where(eq(tasks.id, task.id)).returning());
    })
    .delete(task, guard.require(["task.delete", "taskId"]), async (c) => {
      await c.var.db.delete(tasks).where(eq(tasks.id, c.var.task.id));
      return c.body(null, 204);
    })
    .get("/orgs/:orgId/activity", guard.require(["org.audit", "orgId"]), async (c) => {
      const { entries, next } = await authz.journal.query({
        within: { org: c.var.org.id },
        limit: PER_PAGE,
        cursor: c.req.query("cursor"),
      });
      if (next) c.header("link", `<${c.req.path}?cursor=${encodeURIComponent(next)}>; rel="next"`);
      return c.json(
        entries.filter(({ action }) => action !== "view" && action !== "deny").map((entry) => ({
          at: entry.timestamp,
          text: authz.journal.describe(entry),
        })),
      );
    });
}
