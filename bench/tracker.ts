/* The tutorial's tracker at size: 10,000 organisations, 100,000 projects and 1,000,000 tasks. */
import {
  anyOf,
  definePolicy,
  granted,
  hasRole,
  parent,
  resource,
  userType,
  where,
} from "@postern/authz";
import type { AppTable } from "./bulk.ts";
import { range, scatter } from "./measure.ts";
import { parsed, uuid } from "./workload.ts";

export const [ORGS, PROJECTS, TASKS] = [10_000, 100_000, 1_000_000];

export const orgId = (org: number) => uuid(2, org);
const projectId = (project: number) => uuid(3, project);
const taskId = (task: number) => uuid(4, task);
const isPrivate = (project: number) => project % 7 === 0;

/** Rows are interleaved, as they are when tenants write side by side. */
export const TABLES: Readonly<Record<string, AppTable>> = {
  orgs: { columns: "id uuid primary key", count: ORGS, row: (org) => [orgId(org)], indexed: [] },
  projects: {
    columns: "id uuid primary key, org_id uuid not null, private boolean not null",
    count: PROJECTS,
    row: (project) => [projectId(project), orgId(project % ORGS), +isPrivate(project)],
    indexed: ["org_id"],
  },
  tasks: {
    columns: "id uuid primary key, project_id uuid not null, title text not null",
    count: TASKS,
    row: (task) => [taskId(task), projectId(task % PROJECTS), `${scatter(task, 5, 1e9)} ${task}`],
    indexed: ["project_id"],
  },
};

export interface Person {
  readonly id: string;
  readonly memberships: readonly { readonly orgId: string; readonly role: string }[];
  /** A project that they may view, and a task in it. */
  readonly projectId: string;
  readonly taskId: string;
}

/** Eight people who are each in this many organisations, and an admin of every fourth. */
export function peopleIn(count: number): readonly Person[] {
  return parsed(
    range(8).map((nth) => {
      const orgs = range(count).map((at) => (scatter(nth, count, ORGS) + at * 2477) % ORGS);
      const project = [orgs[1]!, orgs[1]! + ORGS].find((project) => !isPrivate(project))!;
      return {
        id: uuid(1, count * 8 + nth),
        memberships: orgs.map((org, at) => ({
          orgId: orgId(org),
          role: at % 4 ? "member" : "admin",
        })),
        projectId: projectId(project),
        taskId: taskId(project),
      };
    }),
  );
}

export const policy = definePolicy({
  user: userType<Person>({
    roles: (user) => user.memberships.map(({ role, orgId }) => ({ role, on: { org: orgId } })),
  }),
  resources: {
    org: resource<{ id: string }>(),
    project: resource<{ id: string; orgId: string; private: boolean }>({
      parents: { org: "orgId" },
    }),
    task: resource<{ id: string; projectId: string }>({ parents: { project: "projectId" } }),
  },
  roles: { member: ["project.view", "task.view"], admin: ["member", "project.delete"] },
}).rules({
  "project.view": anyOf(where({ private: false }), granted(), hasRole("admin")),
  "task.view": parent("project", "project.view"),
});

/** A client's template for SQL. */
export type Tag<Sql> = (strings: TemplateStringsArray, ...values: (Sql | string)[]) => Sql;

/** The projects that the policy lets someone view, by hand. `among` is the test of a list of ids. */
export function visibleProjects<Sql>(
  sql: Tag<Sql>,
  among: (ids: string[]) => Sql,
  { memberships }: Person,
): Sql {
  const all = memberships.map(({ orgId }) => orgId);
  const run = memberships.filter(({ role }) => role === "admin").map(({ orgId }) => orgId);
  return sql`org_id ${among(all)} and (not private or org_id ${among(run)})`;
}
