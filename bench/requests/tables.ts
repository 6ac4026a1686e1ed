/* The tables of examples/saas on Postgres, with those that an app without Postern would add. */
import { relations } from "drizzle-orm";
import type { NodePgDatabase } from "drizzle-orm/node-postgres";
import { boolean, integer, jsonb, pgSchema, text, timestamp } from "drizzle-orm/pg-core";

const { table } = pgSchema("saas");
const id = () => text().primaryKey().$defaultFn(() => crypto.randomUUID());
const time = () => timestamp({ withTimezone: true }).notNull();
const now = () => time().$defaultFn(() => new Date());
const required = () => text().notNull();

export const user = table("users", {
  id: id(),
  name: required(),
  email: required(),
  superuser: boolean().notNull(),
});
export const session = table("sessions", { token: id(), userId: required(), expiresAt: time() });
export const organization = table("organizations", {
  id: id(),
  name: required(),
  slug: required(),
  logo: text(),
  metadata: text(),
  createdAt: now(),
});
export const member = table("members", {
  id: id(),
  organizationId: required(),
  userId: required(),
  role: required(),
  createdAt: now(),
});
export const projects = table("projects", {
  id: id(),
  orgId: required(),
  name: required(),
  private: boolean().notNull().default(false),
  budget: integer(),
});
export const tasks = table("tasks", {
  id: id(),
  projectId: required(),
  title: required(),
  done: boolean().notNull().default(false),
  createdAt: now(),
  assigneeId: text(),
});
export const shares = table("shares", {
  userId: required(),
  projectId: required(),
  role: required(),
});
export const audit = table("audit", {
  id: id(),
  at: now(),
  orgId: required(),
  userId: required(),
  action: required(),
  path: required(),
  changes: jsonb(),
});

const taskRelations = relations(tasks, ({ one }) => ({
  project: one(projects, { fields: [tasks.projectId], references: [projects.id] }),
  assignee: one(user, { fields: [tasks.assigneeId], references: [user.id] }),
}));
export const config = {
  schema: { user, projects, tasks, taskRelations },
  casing: "snake_case",
} as const;
export type Db = NodePgDatabase<typeof config.schema>;

/**
 * 1,000 organisations, each with 10 members, 10 projects and 300 tasks. In organisation 7, u70 is
 * the owner, u71 an admin, and p79 is private. Its p70 is shared with u82 of the next, as a viewer.
 */
export const SET_UP = `
  create schema saas;
  set local search_path = saas;
  create table users (id text primary key, name text, email text, superuser boolean);
  create table sessions (token text primary key, user_id text not null, expires_at timestamptz);
  create table organizations (
    id text primary key, name text, slug text, logo text, metadata text, created_at timestamptz
  );
  create table members (
    id text primary key, organization_id text, user_id text, role text, created_at timestamptz
  );
  create table projects (
    id text primary key, org_id text, name text, private boolean not null default false, budget int
  );
  create table tasks (
    id text primary key, project_id text, title text, done boolean not null default false,
    created_at timestamptz, assignee_id text
  );
  create table shares (user_id text, project_id text, role text, primary key (user_id, project_id));
  create table audit (
    id text primary key, at timestamptz, org_id text, user_id text, action text, path text,
    changes jsonb
  );

  insert into users
    select 'u' || n, 'User ' || n, n || '@example.com', false
    from generate_series(0, 9999) n;
  insert into sessions select id, id, now() + '1 day' from users;
  insert into organizations
    select 'o' || n, 'Org ' || n, 'org-' || n, null, null, now() from generate_series(0, 999) n;
  insert into members
    select 'm' || n, 'o' || n / 10, 'u' || n,
      coalesce(('{owner,admin}'::text[])[n % 10 + 1], 'member'), now()
    from generate_series(0, 9999) n;
  insert into projects
    select 'p' || n, 'o' || n / 10, 'Project ' || n, n % 10 = 9, n from generate_series(0, 9999) n;
  insert into tasks
    select 't' || n, 'p' || n / 30, 'Task ' || n, n % 4 = 0, to_timestamp(n),
      case when n % 3 = 0 then 'u' || n / 300 * 10 + n / 3 % 10 end
    from generate_series(0, 299999) n;
  insert into shares
    select 'u' || n * 10 + 12, 'p' || n * 10, 'viewer' from generate_series(0, 998) n;

  create unique index on members (user_id, organization_id);
  create index on members (organization_id);
  create index on projects (org_id);
  create index on tasks (project_id);
  create index on tasks (assignee_id);
  create index on shares (project_id);
  create index on audit (org_id, at);
  create index on audit (user_id, at);
  alter table projects add foreign key (org_id) references organizations on delete cascade;
  alter table tasks add foreign key (project_id) references projects on delete cascade;
  alter table shares add foreign key (project_id) references projects on delete cascade`;
