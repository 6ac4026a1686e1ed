// The lists that the pages and the API share. `db` is `c.var.db`, so none needs a condition.
import type { PageSource } from "@postern/authz";
import { type SQL, sql } from "drizzle-orm";
import type { Database } from "./db/database.ts";
import { organization, projects, tasks } from "./db/schema.ts";

export function orgList(db: Database) {
  return {
    count: async () => await db.$count(organization),
    slice: async (offset: number, end: number) =>
      await db.select().from(organization)
        .orderBy(sql`${organization.name} collate nocase`, organization.id).limit(end - offset)
        .offset(offset),
  } satisfies PageSource<unknown>;
}

export function projectList(db: Database, where?: SQL) {
  return {
    count: async () => await db.$count(projects, where),
    slice: async (offset: number, end: number) =>
      await db.select().from(projects).where(where)
        .orderBy(sql`${projects.name} collate nocase`, projects.id).limit(end - offset).offset(
          offset,
        ),
  } satisfies PageSource<unknown>;
}

/** An assignee may see a task and not its project, which is then null. */
export function taskList(db: Database, where?: SQL) {
  return {
    count: async () => await db.$count(tasks, where),
    slice: async (offset: number, end: number) =>
      await db.query.tasks.findMany({
        where,
        with: { assignee: { columns: { name: true } }, project: { columns: { name: true } } },
        orderBy: [tasks.done, tasks.createdAt, tasks.id],
        limit: end - offset,
        offset,
      }),
  } satisfies PageSource<unknown>;
}
