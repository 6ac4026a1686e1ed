/* A drive: 10,000 projects in 1,000 organisations, with 200,000 folders and 1,000,000 documents. */
import { definePolicy, resource } from "@postern/authz";
import type { AppTables } from "../bulk.ts";
import { range, scatter } from "../measure.ts";
import { orgId, TABLES } from "../tracker.ts";
import { uuid } from "../workload.ts";
import { type Among, type App, userId } from "./app.ts";

const [ORGS, PROJECTS, FOLDERS, DOCS, SEATS] = [1000, 10_000, 200_000, 1_000_000, 20];

const projectId = (project: number) => uuid(3, project % PROJECTS);
const folderId = (folder: number) => uuid(5, folder % FOLDERS);
const memberOf = (org: number, seat: number) => userId(org % ORGS * SEATS + seat % SEATS);

/** The 20 folders of a project are a binary tree, five deep. */
function parentOf(folder: number): string | null {
  const nth = Math.floor(folder / PROJECTS);
  return nth === 0 ? null : folderId(((nth - 1) >> 1) * PROJECTS + folder % PROJECTS);
}

const tables: AppTables = {
  drive_orgs: { ...TABLES.orgs!, count: ORGS },
  drive_members: {
    columns: "id integer primary key, org_id uuid not null, user_id uuid not null, " +
      "role text not null",
    count: ORGS * SEATS,
    row(member) {
      const seat = Math.floor(member / ORGS);
      return [member, orgId(member % ORGS), memberOf(member, seat), seat % 4 ? "member" : "admin"];
    },
    indexed: ["user_id, org_id", "org_id"],
  },
  drive_projects: {
    columns: TABLES.projects!.columns,
    count: PROJECTS,
    row: (project) => [projectId(project), orgId(project % ORGS), +(project % 7 === 0)],
    indexed: ["org_id"],
  },
  drive_folders: {
    columns: "id uuid primary key, project_id uuid not null, parent_id uuid, " +
      "private boolean not null",
    count: FOLDERS,
    row: (at) => [folderId(at), projectId(at), parentOf(at), +(scatter(at, 6, 20) === 0)],
    indexed: ["project_id", "parent_id"],
  },
  drive_shares: {
    columns: "id integer primary key, folder_id uuid not null, user_id uuid not null",
    count: FOLDERS / 2,
    row: (at) => [at, folderId(at + FOLDERS / 4), memberOf(at, scatter(at, 7, SEATS))],
    indexed: ["user_id, folder_id", "folder_id"],
  },
  drive_docs: {
    columns: "id uuid primary key, project_id uuid not null, folder_id uuid, title text not null",
    count: DOCS,
    row: (at) => [
      uuid(6, at),
      projectId(at),
      scatter(at, 8, 10) ? folderId(at) : null,
      `${scatter(at, 5, 1e9)} ${at}`,
    ],
    indexed: ["project_id", "folder_id"],
  },
};

type Member = { id: number; orgId: string; userId: string; role: string };
type Folder = { id: string; projectId: string; parentId: string | null; private: boolean };

type Doc = { id: string; projectId: string; folderId: string | null };

/** With `atTop`, the project is a parent only of what is in no folder. */
const policyWith = (atTop: boolean) =>
  definePolicy({
    tenant: "org",
    resources: {
      org: resource<{ id: string }>(),
      membership: resource<Member>({ parents: { org: "orgId" } }),
      project: resource<{ id: string; orgId: string; private: boolean }>({
        parents: { org: "orgId" },
      }).closed({ when: { private: true }, except: ["admin"] }),
      folder: resource<Folder>({
        parents: {
          folder: "parentId",
          project: { field: "projectId", when: atTop ? { parentId: null } : undefined },
        },
      })
        .closed({ when: { private: true }, except: ["admin"] }),
      share: resource<{ id: number; folderId: string; userId: string }>({
        parents: { folder: "folderId" },
      }),
      doc: resource<Doc>({
        parents: {
          folder: "folderId",
          project: { field: "projectId", when: atTop ? { folderId: null } : undefined },
        },
      }),
    },
    roles: {
      viewer: ["project.view", "folder.view", "doc.view"],
      member: ["viewer", "doc.add", "doc.change"],
      admin: ["member", "doc.delete"],
    },
  }).rolesFrom(
    { resource: "membership", user: "userId", role: { field: "role" }, on: "org" },
    { resource: "share", user: "userId", role: "viewer", on: "folder" },
  );

function byHand(among: Among): string {
  const mine = "select p.id from drive_projects p join drive_members m on m.org_id = p.org_id " +
    "where m.user_id = $1";
  const open = `${mine} and not p.private`;
  const folders = `with recursive seen(id) as (
    select id from drive_folders
    where ${among("project_id", open)} and parent_id is null and not private
    union select folder_id from drive_shares where user_id = $1
    union select f.id from seen join drive_folders f on f.parent_id = seen.id where not f.private
  ) select id from seen`;
  return `${among("project_id", `${mine} and m.role = 'admin'`)} or
    ${among("folder_id", folders)} or (folder_id is null and ${among("project_id", open)})`;
}

export const drive: App = {
  name: "Closed folders, two parents",
  policy: policyWith(false),
  tables,
  names: {
    org: "drive_orgs",
    membership: "drive_members",
    project: "drive_projects",
    folder: "drive_folders",
    share: "drive_shares",
    doc: "drive_docs",
  },
  listed: "doc",
  users: range(8).map((nth) => memberOf(nth * 100, nth + 1)),
  byHand,
};

export const driveAsTree: App = {
  ...drive,
  name: "Closed folders, one parent",
  policy: policyWith(true),
};
