import {
  anyOf,
  createAuthz,
  createGuard,
  definePolicy,
  granted,
  hasRole,
  parent,
  resource,
  where,
} from "@postern/authz";
import {
  drizzleLoaders,
  drizzleStore,
  toDrizzle,
  type TransactionOf,
  withTransaction,
} from "@postern/authz/drizzle";
import { boolean, integer, pgTable, serial, text, uuid } from "drizzle-orm/pg-core";
import type { PostgresJsDatabase } from "drizzle-orm/postgres-js";
import { Hono } from "hono";

const orgs = pgTable("orgs", { id: uuid().primaryKey(), name: text().notNull() });
const projects = pgTable("projects", { id: serial(), orgId: uuid().notNull(), private: boolean() });
const tasks = pgTable("tasks", { id: serial(), projectId: integer().notNull() });
declare const db: PostgresJsDatabase<{ projects: typeof projects }>;

const policy = definePolicy({
  resources: {
    org: resource<typeof orgs.$inferSelect>(),
    project: resource<typeof projects.$inferSelect>({ parents: { org: "orgId" } }),
    task: resource<typeof tasks.$inferSelect>({ parents: { project: "projectId" } }),
  },
  roles: { viewer: ["project.view", "task.view"], admin: ["viewer", "project.change"] },
}).rules({
  "project.view": anyOf(where({ private: false }), granted(), hasRole("admin")),
  "task.view": parent("project", "project.view"),
});

const tables = { org: orgs, project: projects, task: tasks };
const { load, loadMany } = drizzleLoaders(db, tables);
const authz = createAuthz({ policy, store: drizzleStore(db), loadMany, journal: {} });
const guard = createGuard({ authz, user: (c) => c.get("user"), load });

new Hono()
  .get("/tasks", guard.signedIn(), async (c) => {
    const visible = toDrizzle(await c.var.access.condition("task.view"), tasks, { tables });
    return c.json(await db.select().from(tasks).where(visible));
  })
  .get("/projects/:id", guard.require(["project.view", "id"]), (c) => c.text(c.var.project.orgId));

await withTransaction(authz, async (authz, tx) => {
  tx satisfies TransactionOf<typeof db>;
  const found = await tx.query.projects.findFirst();
  await authz.grant({ to: { user: 1 }, roles: ["viewer"], on: { project: found!.id } });
  // @ts-expect-error The schema has no such table.
  await tx.query.tasks.findFirst();
  // @ts-expect-error The policy has no such role.
  await authz.grant({ to: { user: 1 }, roles: ["veiwer"], on: { project: 1 } });
  tx.rollback();
});

const swapped = drizzleLoaders(db, { project: tasks });
// @ts-expect-error Tasks are no projects.
createAuthz({ policy, loadMany: swapped.loadMany });
// @ts-expect-error Nor here.
createGuard({ authz, user: () => null, load: swapped.load });
// @ts-expect-error The table has no such field.
drizzleLoaders(db, tables, { ids: { org: "slug" } });
