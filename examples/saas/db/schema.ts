import { index, integer, sqliteTable, text } from "drizzle-orm/sqlite-core";
import { organization } from "./auth_schema.ts";

export * from "./auth_schema.ts";

// Never reused, so no later row inherits a grant.
const id = () => text().primaryKey().$defaultFn(() => crypto.randomUUID());

export const projects = sqliteTable("projects", {
  id: id(),
  orgId: text().notNull().references(() => organization.id, { onDelete: "cascade" }),
  name: text().notNull(),
  private: integer({ mode: "boolean" }).notNull().default(false),
  budget: integer(),
}, (t) => [index("projects_by_org").on(t.orgId)]);

export const tasks = sqliteTable("tasks", {
  id: id(),
  projectId: text().notNull().references(() => projects.id, { onDelete: "cascade" }),
  title: text().notNull(),
  done: integer({ mode: "boolean" }).notNull().default(false),
  createdAt: integer({ mode: "timestamp_ms" }).notNull().$defaultFn(() => new Date()),
}, (t) => [index("tasks_by_project").on(t.projectId)]);

export type Org = typeof organization.$inferSelect;
export type Project = typeof projects.$inferSelect;
export type Task = typeof tasks.$inferSelect;
