import { relations } from "drizzle-orm";
import { index, integer, sqliteTable, text } from "drizzle-orm/sqlite-core";
import { type invitation, type member, organization, user } from "./auth_schema.ts";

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
  assigneeId: text().references(() => user.id, { onDelete: "set null" }),
}, (t) => [index("tasks_by_project").on(t.projectId), index("tasks_by_assignee").on(t.assigneeId)]);

export const projectRelations = relations(projects, ({ one }) => ({
  org: one(organization, { fields: [projects.orgId], references: [organization.id] }),
}));
export const taskRelations = relations(tasks, ({ one }) => ({
  project: one(projects, { fields: [tasks.projectId], references: [projects.id] }),
  assignee: one(user, { fields: [tasks.assigneeId], references: [user.id] }),
}));

export type Org = typeof organization.$inferSelect;
export type Member = typeof member.$inferSelect;
export type Invitation = typeof invitation.$inferSelect;
export type Project = typeof projects.$inferSelect;
export type Task = typeof tasks.$inferSelect;
