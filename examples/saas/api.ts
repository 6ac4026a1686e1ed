import { zValidator } from "@hono/zod-validator";
import { journalNote } from "@postern/authz";
import { Hono } from "hono";
import type { Services } from "./services.ts";
import { projectChanges, projectInput, taskChanges, taskInput } from "./tracker.ts";

export function api({ guard, tracker, authz }: Services) {
  return new Hono()
    .get("/projects", guard.signedIn(), async (c) => c.json(await tracker.projects(c.var.access)))
    .post(
      "/orgs/:orgId/projects",
      guard.require(["org.view", "orgId"]),
      zValidator("json", projectInput),
      async (c) => {
        const project = await tracker.addProject(c.var.access, c.var.org.id, c.req.valid("json"));
        journalNote(c, { object: project });
        return c.json(await c.var.access.redact("project", project), 201);
      },
    )
    .get(
      "/projects/:projectId",
      guard.require(["project.view", "projectId"]),
      async (c) => c.json(await c.var.access.redact("project", c.var.project)),
    )
    .patch(
      "/projects/:projectId",
      guard.require(["project.change", "projectId"]),
      zValidator("json", projectChanges),
      async (c) => {
        const changed = await tracker.changeProject(
          c.var.access,
          c.var.project,
          c.req.valid("json"),
        );
        return c.json(await c.var.access.redact("project", changed));
      },
    )
    .delete("/projects/:projectId", guard.require(["project.delete", "projectId"]), async (c) => {
      await tracker.deleteProject(c.var.access, c.var.project);
      return c.body(null, 204);
    })
    .get("/tasks", guard.signedIn(), async (c) => c.json(await tracker.tasks(c.var.access)))
    .post(
      "/projects/:projectId/tasks",
      guard.require(["project.view", "projectId"]),
      zValidator("json", taskInput),
      async (c) => {
        const task = await tracker.addTask(c.var.access, c.var.project.id, c.req.valid("json"));
        journalNote(c, { object: task });
        return c.json(task, 201);
      },
    )
    .patch(
      "/tasks/:taskId",
      guard.require(["task.change", "taskId"]),
      zValidator("json", taskChanges),
      async (c) => c.json(await tracker.changeTask(c.var.access, c.var.task, c.req.valid("json"))),
    )
    .delete("/tasks/:taskId", guard.require(["task.delete", "taskId"]), async (c) => {
      await tracker.deleteTask(c.var.access, c.var.task);
      return c.body(null, 204);
    })
    .get("/orgs/:orgId/activity", guard.require(["org.audit", "orgId"]), async (c) => {
      const { entries } = await authz.journal.query({ within: { org: c.var.org.id }, limit: 200 });
      return c.json(
        entries.filter(({ action }) => action !== "view" && action !== "deny").map((entry) => ({
          at: entry.timestamp,
          text: authz.journal.describe(entry),
        })),
      );
    });
}
