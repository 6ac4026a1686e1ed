/* The tracker's rows again, with private projects closed and with members, leads and assignees. */
import { definePolicy, resource } from "@postern/authz";
import type { AppTables } from "../bulk.ts";
import { range } from "../measure.ts";
import { orgId, ORGS, PROJECTS, TABLES, TASKS } from "../tracker.ts";
import { type Among, type App, userId } from "./app.ts";

const SEATS = 20;

/** Each user is in four organisations, and an admin of one of them. */
const memberOf = (org: number, seat: number) => userId((org >> 2) * SEATS + seat % SEATS);

const tables: AppTables = {
  work_orgs: TABLES.orgs!,
  work_members: {
    columns: "id integer primary key, org_id uuid not null, user_id uuid not null, " +
      "role text not null",
    count: ORGS * SEATS,
    row(member) {
      const [org, seat] = [member % ORGS, Math.floor(member / ORGS)];
      return [member, orgId(org), memberOf(org, seat), (org + seat) % 4 ? "member" : "admin"];
    },
    indexed: ["user_id, org_id", "org_id"],
  },
  work_projects: {
    columns: `${TABLES.projects!.columns}, lead_id uuid`,
    count: PROJECTS,
    row: (at) => [...TABLES.projects!.row(at), memberOf(at % ORGS, Math.floor(at / ORGS))],
    indexed: ["org_id", "lead_id"],
  },
  work_tasks: {
    columns: `${TABLES.tasks!.columns}, org_id uuid not null, assignee_id uuid`,
    count: TASKS,
    row: (at) => [...TABLES.tasks!.row(at), orgId(at % ORGS), memberOf(at % ORGS, at % 19)],
    indexed: ["project_id", "org_id", "assignee_id"],
  },
};

type Member = { id: number; orgId: string; userId: string; role: string };
type Project = { id: string; orgId: string; private: boolean; leadId: string | null };
type Task = { id: string; projectId: string; orgId: string; assigneeId: string | null };

function policyWith(parents: { project: "projectId"; org?: "orgId" }) {
  return definePolicy({
    tenant: "org",
    resources: {
      org: resource<{ id: string }>(),
      membership: resource<Member>({ parents: { org: "orgId" } }),
      project: resource<Project>({ parents: { org: "orgId" } })
        .closed({ when: { private: true }, except: ["admin"] }),
      task: resource<Task>({ parents }),
    },
    roles: {
      viewer: ["org.view", "membership.view", "project.view", "task.view"],
      assignee: ["task.view", "task.change"],
      member: ["viewer", "assignee", "project.add", "project.change", "task.add", "task.delete"],
      lead: ["member", "project.delete"],
      admin: ["lead", "membership.add", "membership.change", "membership.delete"],
      owner: { gives: ["admin", "org.delete"], keepOne: true },
    },
  }).rolesFrom(
    { resource: "membership", user: "userId", role: { field: "role", separator: "," }, on: "org" },
    { resource: "project", user: "leadId", role: "lead", onlyWith: "viewer" },
    { resource: "task", user: "assigneeId", role: "assignee", onlyWith: "viewer" },
  );
}

const MINE = `from work_projects p join work_members m on m.org_id = p.org_id where m.user_id = $1`;

function byHand(among: Among): string {
  const open =
    `select p.id ${MINE} and (not p.private or m.role in ('admin', 'owner') or p.lead_id = $1)`;
  return `${among("project_id", open)} or
    (assignee_id = $1 and exists (select 1 ${MINE} and p.id = project_id))`;
}

export const projects: App = {
  name: "Private projects",
  policy: policyWith({ project: "projectId" }),
  tables,
  names: {
    org: "work_orgs",
    membership: "work_members",
    project: "work_projects",
    task: "work_tasks",
  },
  listed: "task",
  users: range(8).map((nth) => memberOf(nth * 1000, nth)),
  byHand,
};

export const projectsWithOrgs: App = {
  ...projects,
  name: "Private projects, two parents",
  policy: policyWith({ project: "projectId", org: "orgId" }),
};
