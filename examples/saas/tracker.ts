// The reads and writes that the pages and the API share. Each takes the request's `access`.
import type { Access } from "@postern/authz";
import { toDrizzle, withBatch } from "@postern/authz/drizzle";
import { and, eq, type SQL, sql } from "drizzle-orm";
import { z } from "zod";
import type { createAuthorization } from "./authorization.ts";
import type { Database } from "./db/database.ts";
import { organization, type Project, projects, type Task, tasks } from "./db/schema.ts";
import type { policy } from "./policy.ts";

export const nameInput = z.string().trim().min(1).max(120);
export const projectInput = z.object({
  name: nameInput,
  budget: z.int().min(0).nullish(),
  private: z.boolean().optional(),
});
export const projectChanges = projectInput.extend({ orgId: z.string() }).partial();
export const taskInput = z.object({ title: nameInput });
export const taskChanges = taskInput.extend({ done: z.boolean(), projectId: z.string() }).partial();

type Who = Access<typeof policy>;
export type Authz = ReturnType<typeof createAuthorization>["authz"];

const MAX_ROWS = 200;

/** Drizzle 0.45's `and` adds no parentheses, so a bare `a or b` would list every tenant's rows. */
function narrowed(visible: SQL, filter?: SQL): SQL | undefined {
  return and(visible, filter && sql`(${filter})`);
}

export function createTracker(db: Database, authz: Authz) {
  return {
    async orgs(access: Who) {
      const visible = toDrizzle(await access.condition("org.view"), organization);
      return db.select().from(organization).where(visible).orderBy(organization.name).limit(
        MAX_ROWS,
      );
    },

    async projects(access: Who, filter?: SQL) {
      const visible = toDrizzle(await access.condition("project.view"), projects);
      const rows = await db.select().from(projects).where(narrowed(visible, filter))
        .orderBy(projects.name).limit(MAX_ROWS);
      return access.redact("project", rows);
    },

    async tasks(access: Who, filter?: SQL) {
      const visible = toDrizzle(await access.condition("task.view"), tasks);
      return db.select().from(tasks).where(narrowed(visible, filter))
        .orderBy(tasks.done, tasks.createdAt).limit(MAX_ROWS);
    },

    async addProject(access: Who, orgId: string, input: z.output<typeof projectInput>) {
      const draft = { ...input, orgId };
      await access.assertCreate("project", draft);
      return db.insert(projects).values(draft).returning().get();
    },

    async changeProject(access: Who, project: Project, changes: z.output<typeof projectChanges>) {
      await access.assertUpdate("project", project, changes);
      // With the id, an empty change is a valid statement too.
      return db.update(projects).set({ ...changes, id: project.id })
        .where(eq(projects.id, project.id)).returning().get();
    },

    /** The row and the roles on it go together, or not at all. */
    async deleteProject(access: Who, project: Project) {
      const deletion = db.delete(projects).where(eq(projects.id, project.id));
      await withBatch(
        authz,
        [deletion],
        (authz) => authz.forget("project", project, { by: access }),
      );
    },

    async addTask(access: Who, projectId: string, input: z.output<typeof taskInput>) {
      const draft = { ...input, projectId };
      await access.assertCreate("task", draft);
      return db.insert(tasks).values(draft).returning().get();
    },

    async changeTask(access: Who, task: Task, changes: z.output<typeof taskChanges>) {
      await access.assertUpdate("task", task, changes);
      return db.update(tasks).set({ ...changes, id: task.id })
        .where(eq(tasks.id, task.id)).returning().get();
    },

    async deleteTask(access: Who, task: Task) {
      const deletion = db.delete(tasks).where(eq(tasks.id, task.id));
      await withBatch(authz, [deletion], (authz) => authz.forget("task", task, { by: access }));
    },
  };
}
