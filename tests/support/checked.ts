// An app on Drizzle with closed projects, a hidden budget, folders and members in rows.
import { createAuthz, definePolicy, resource, userType, where } from "@postern/authz";
import { checkedDb, drizzleRows } from "@postern/authz/drizzle";
import { openRows, testRows } from "./rows.ts";

export const policy = definePolicy({
  user: userType({ scopes: (user) => user.scopes }),
  tenant: "org",
  resources: {
    org: resource(),
    member: resource({ parents: { org: "orgId" } }),
    project: resource({ parents: { org: "orgId" } })
      .closed({ when: { private: true }, except: ["admin"] })
      .actions("budget")
      .restrict({ budget: { view: "budget", change: "budget" } }),
    task: resource({ parents: { project: "projectId" } }),
    watcher: resource({ parents: { task: "taskId" } }),
    folder: resource({ parents: { org: "orgId", folder: "parentId" } }),
  },
  roles: {
    viewer: ["org.view", "member.view", "project.view", "task.view", "watcher.view", "folder.view"],
    assignee: ["task.view", "task.change"],
    member: ["viewer", "assignee", "project.add", "project.change", "task.add", "task.delete"],
    lead: ["member", "project.delete", "watcher.add", "watcher.change", "watcher.delete"],
    filer: ["folder.add", "folder.change", "folder.delete"],
    admin: ["lead", "filer", "project.budget", "member.add", "member.change", "member.delete"],
    owner: { gives: ["admin", "org.delete"], keepOne: true },
  },
}).rolesFrom(
  { resource: "member", user: "userId", role: { field: "role", separator: "," }, on: "org" },
  { resource: "task", user: "assigneeId", role: "assignee", onlyWith: "viewer" },
).rules({ "task.change": where({ done: false }) });

let stamps = 0;
const both = (column) => [column, column];

export const TABLES = {
  org: { id: "id", name: "text" },
  member: { id: "id", orgId: "id", userId: "text", role: "text" },
  project: { id: "id", orgId: "id", name: "text", private: "boolean", budget: "integer" },
  task: {
    id: "id",
    projectId: "id",
    title: both((t) => t.text().$defaultFn(() => "Untitled")),
    done: "boolean",
    assigneeId: "text",
    views: "integer",
    stamp: both((t) => t.integer().$onUpdate(() => ++stamps)),
  },
  watcher: { taskId: "id", userId: "text", muted: "boolean" },
  folder: { id: "id", orgId: "id", parentId: "id" },
  person: { id: "text", name: "text" },
  secret: { id: "id" },
};

const rowsOf = (name, rows) =>
  rows.map((row) =>
    Object.fromEntries(Object.keys(TABLES[name]).map((f, at) => [f, row[at] ?? null]))
  );

export const DATA = {
  org: rowsOf("org", [[1, "North"], [2, "South"]]),
  member: rowsOf("member", [
    [1, 1, "owner", "owner"],
    [2, 1, "partner", "owner"],
    [3, 1, "admin", "admin"],
    [4, 1, "member", "member"],
    [5, 1, "viewer", "viewer"],
    [6, 2, "rival", "owner"],
    [7, 2, "member", "admin"],
  ]),
  project: rowsOf("project", [
    [1, 1, "Harbour", false, 100],
    [2, 1, "Merger", true, 200],
    [3, 2, "Quay", false, 300],
    [4, 1, "Pier", false, 400],
  ]),
  task: rowsOf("task", [
    [1, 1, "Dredge", false, null, 0],
    [2, 1, "Paint", true, null, 0],
    [3, 2, "Sign", false, "viewer", 0],
    [4, 2, "Audit", false, null, 0],
    [5, 3, "Moor", false, null, 0],
  ]),
  watcher: rowsOf("watcher", [[1, "member", false], [1, "viewer", false], [5, "rival", false]]),
  folder: rowsOf("folder", [[1, 1, null], [2, 1, null], [3, 1, 1], [4, 2, null]]),
  person: rowsOf("person", [["viewer", "Viewer"], ["member", "Member"]]),
  secret: [{ id: 1 }],
};

/** Runs `run(open, place)` on each driver. `open()` gives the app, with a store unless `store: false`. */
export function testChecked(name, run, only = () => true) {
  testRows(
    name,
    (place) => run((options) => openChecked(place, options), place),
    (kind, setup) => kind === "drizzle" && only(setup),
  );
}

export const onPostgres = (setup) => /^p/.test(setup);

export async function openChecked(
  place,
  { data = DATA, store = true, client, config, ...more } = {},
) {
  const app = await openRows(place, "drizzle", {
    tables: TABLES,
    data,
    keys: { watcher: ["taskId", "userId"] },
    defaults: { task: { done: false }, project: { private: false } },
    client: { max: 4, ...client },
    config: { parents: { task: { project: "projectId" }, project: { org: "orgId" } }, ...config },
  });
  const { db, tables: t } = app;
  const { person, secret: _, ...known } = t;
  const authz = createAuthz({
    policy,
    rows: drizzleRows(db, known),
    store: store === true ? await app.openStore() : store || undefined,
    ...more,
  });
  const as = (user, options) =>
    checkedDb(db, authz.for(user && { id: user, superuser: user === "root" }), {
      open: [person],
      ...options,
    });
  const all = async (name) =>
    (await db.select().from(t[name])).sort((a, b) =>
      a.id - b.id || JSON.stringify(a).localeCompare(JSON.stringify(b))
    );
  return { ...app, t, authz, as, all };
}

export const idsOf = (rows) => rows.map(({ id }) => id).sort((a, b) => a - b);
