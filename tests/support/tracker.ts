// A small tenant app: organisations hold projects, and projects hold tasks.
import {
  anyOf,
  createAuthz,
  definePolicy,
  granted,
  hasRole,
  parent,
  resource,
  userType,
  where,
} from "@postern/authz";

export const policy = definePolicy({
  user: userType({
    roles: (user) => user.carried,
    scopes: (user) => user.keyScopes,
    impersonator: (user) => user.impersonatedBy,
  }),
  resources: {
    org: resource({ label: (org) => org.name }).actions("invite"),
    project: resource({ parents: { org: "orgId" }, label: (project) => project.name })
      .actions("share", "budget")
      .restrict({ budget: { view: "budget", change: "budget" } }),
    task: resource({ parents: { project: "projectId" } }),
  },
  roles: {
    viewer: ["org.view", "project.view", "task.view"],
    member: ["viewer", "project.add", "project.change", "task.add", "task.change"],
    admin: [
      "member",
      "org.invite",
      "project.share",
      "project.budget",
      "project.delete",
      "task.delete",
    ],
    owner: { gives: ["admin", "org.delete"], label: "Owner", keepOne: true },
  },
}).rules({
  "project.view": anyOf(where({ private: false }), granted(), hasRole("admin")),
  "task.view": parent("project", "project.view"),
  "task.change": parent("project", where({ archived: false })),
});

/** Organisation n has the projects n1 (open) and n2 (private), and project p has the task p1. */
export function tracker(store, options = {}) {
  const org = [{ id: 1, name: "North" }, { id: 2, name: "South" }];
  const project = [11, 12, 21, 22].map((id) => ({
    id,
    orgId: Math.floor(id / 10),
    name: `Project ${id}`,
    private: id % 10 === 2,
    archived: false,
    budget: 90_000 + id,
  }));
  const task = project.map(({ id }) => ({ id: id * 10 + 1, projectId: id, title: "Plan" }));
  const rows = { org, project, task };
  /** Each call of a loader, as "resource:ids". */
  const loads = [];
  const loadMany = Object.fromEntries(
    Object.keys(rows).map((name) => [name, (ids) => {
      loads.push(`${name}:${ids}`);
      return rows[name].filter(({ id }) => ids.includes(id));
    }]),
  );
  const find = (name, id) => rows[name].find((row) => `${row.id}` === `${id}`);
  const authz = createAuthz({ policy, store, loadMany, ...options });
  return {
    authz,
    rows,
    loads,
    find,
    give: (user, role, on, expiresAt?) =>
      authz.grant({ to: { user }, roles: [role], on, expiresAt }),
    may: (id, permission, row) =>
      authz.for({ id }).can(permission, find(permission.split(".")[0], row)),
  };
}

/** Takes rows out of a tracker, as a delete does or a loader that hides them. It can put them back. */
export function without(rows, ids) {
  const before = { ...rows };
  for (const name in ids) rows[name] = rows[name].filter(({ id }) => !ids[name].includes(id));
  return () => Object.assign(rows, before);
}

/** Where a user has stored grants, as "resource id". */
export async function placesOf(authz, user) {
  const { items } = await authz.grants({ user, limit: 1000 });
  return items.map(({ on, permission, object }) =>
    `${on ? Object.keys(on)[0] : permission.split(".")[0]} ${object}`
  );
}
