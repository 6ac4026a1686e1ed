import { Hono } from "hono";
import {
  type Access,
  anyOf,
  type AnyPolicy,
  createAuthz,
  createGuard,
  definePolicy,
  granted,
  type GuardMiddleware,
  hasRole,
  memoryStore,
  parent,
  resource,
  type RouteOptions,
  userType,
  where,
  whereUser,
} from "@postern/authz";

interface User {
  id: string;
  memberships: { role: string; orgId: number }[];
  apiKey?: { scopes: string[] };
  impersonatedBy?: string | null;
}
interface Org {
  id: number;
  name: string;
}
interface Project {
  id: number;
  orgId: number;
  private: boolean;
  archived: boolean;
  budget: number;
}
interface Task {
  id: number;
  projectId: number;
}

const base = definePolicy({
  user: userType<User>({
    roles: (user) => user.memberships.map((m) => ({ role: m.role, on: { org: m.orgId } })),
    scopes: (user) => user.apiKey?.scopes,
    impersonator: (user) => user.impersonatedBy,
  }),
  resources: {
    org: resource<Org>().actions("invite"),
    project: resource<Project>({ parents: { org: "orgId" } })
      .actions("share", "budget")
      .restrict({ budget: { view: "budget", change: "budget" } }),
    task: resource<Task>({ parents: { project: "projectId" } }),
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
});
const policy = base.rules({
  "project.view": anyOf(where({ private: false }), granted(), hasRole("admin")),
  "task.view": parent("project", "project.view"),
  "task.change": parent("project", where({ archived: false })),
  "task.delete": anyOf(whereUser((user) => !user.apiKey), parent("project", hasRole("owner"))),
});

// @ts-expect-error: no such role
base.rules({ "task.view": hasRole("admn") });
// @ts-expect-error: no such role, however deep
base.rules({ "task.view": anyOf(parent("project", anyOf(hasRole("admn")))) });
// @ts-expect-error: no such parent
base.rules({ "task.view": parent("projct", "project.view") });
// @ts-expect-error: a permission of another resource
base.rules({ "task.view": parent("project", "org.view") });
// @ts-expect-error: no such field of the parent
base.rules({ "task.view": parent("project", where({ archivd: false })) });
// @ts-expect-error: no such field
resource<Task>({ parents: { project: "projectID" } });
// @ts-expect-error: no such field
resource<Project>().actions("budget").restrict({ budgt: { view: "budget" } });
// @ts-expect-error: no such action
resource<Project>().restrict({ budget: { view: "budget" } });
// @ts-expect-error: no such role
definePolicy({ resources: { org: resource<Org>() }, roles: { a: ["org.view"], b: ["c"] } });
// @ts-expect-error: no such permission
definePolicy({ resources: { org: resource<Org>() }, baseline: { anyone: ["org.veiw"] } });

declare const projects: Project[], user: User, posted: string;
const authz = createAuthz({
  policy,
  store: memoryStore(),
  loadMany: { project: (ids) => projects.filter(({ id }) => ids.includes(id)) },
  journal: {},
});
const to = { user: "guest" };
await authz.grant({ to, roles: ["admin"], on: { org: 7 } });
await authz.grant({ to: "anyone", roles: [posted], on: "everything" });
// @ts-expect-error: no such role
await authz.grant({ to, roles: ["admn"], on: { org: 7 } });
// @ts-expect-error: a role needs a place
await authz.grant({ to, roles: ["admin"] });
// @ts-expect-error: no such resource
await authz.setRoles({ to, roles: ["admin"], on: { orgs: 7 } });
const role = await authz.roles.create({
  label: "Accountant",
  of: { org: 7 },
  gives: ["viewer", "project.budget"],
});
await authz.grant({ to, roles: [role.id, "viewer"], on: { project: 3 } });
await authz.journal.query({ within: { org: 7 } });

const access = authz.for(user);
const shown = await access.redact("project", projects[0]!);
shown.orgId satisfies number;
// @ts-expect-error: it may be absent
shown.budget satisfies number;
(await access.redact("project", projects))[0]!.budget satisfies number | undefined;
await access.assertCreate("task", { projectId: 3 });
// @ts-expect-error: no such field
await access.assertUpdate("project", projects[0]!, { budgt: 3 });
await access.canGrant({ roles: ["viewer"], on: { project: 3 } });
await authz.as(access).grant({ to, roles: ["viewer"], on: { project: 3 } });
// @ts-expect-error: it takes an access
authz.as(user);

const guard = createGuard({ authz, user: () => user, load: { project: () => projects[0] } });
const open = createGuard({
  authz: createAuthz({
    policy: definePolicy({
      resources: { org: resource<Org>() },
      baseline: { anyone: ["org.view"] },
    }),
  }),
  user: () => null,
});
declare const shared: RouteOptions;
new Hono()
  .get("/a", guard.signedIn(), (c) => c.text(c.var.access.user.id))
  .get("/b", guard.require("project.add"), (c) => c.text(c.var.access.user.id))
  .get(
    "/c",
    guard.signedIn(),
    guard.require(["project.view", "id"]),
    (c) => c.text(c.var.access.user.id),
  )
  // @ts-expect-error: the project may be open to anyone
  .get("/d", guard.require(["project.view", "id"]), (c) => c.text(c.var.access.user.id))
  // @ts-expect-error: the baseline is open to anyone
  .get("/e", open.require("org.view"), (c) => c.json(c.var.access.user.id))
  .get("/f", open.require("org.view", "org.add"), (c) => c.text(`${c.var.access.user.id}`))
  .get(
    "/g",
    guard.require(["project.view", "id"], { within: { org: "orgId" } }),
    (c) => c.json(c.var.project),
  )
  .get("/h", guard.require("project.add", shared), async (c) => {
    await authz.as(c.var.access).forgetUser("leaver", { within: { org: 7 } });
    return c.json((c.var.access satisfies Access<typeof policy>).user.id);
  });
// @ts-expect-error: no such resource
guard.require(["project.view", "id"], { within: { orgs: "orgId" } });
guard.signedIn() satisfies GuardMiddleware<typeof policy>;
guard.require("org.view") satisfies GuardMiddleware<typeof policy>;
policy satisfies AnyPolicy;

// What a listing gives, or a form sends, can be handed back.
const copied = await authz.roles.create({ label: "Copy", of: { org: 7 }, gives: ["viewer"] });
await authz.roles.create({ label: "Copy", of: copied.of, gives: [...copied.gives, "task.add"] });
await authz.roles.update(copied.id, { gives: "viewer,task.add".split(",") });
// @ts-expect-error: no such permission
await authz.roles.update(copied.id, { gives: ["viewer", "task.ad"] });
copied.of.org satisfies string | undefined;
for (const { to, role, on } of (await authz.grants({ on: copied.of })).items) {
  if (role && on) await authz.revoke({ to, roles: [role], on });
}
for (
  const { user, role, on } of (await authz.holders({ permission: "org.view", object: 7 })).items
) {
  if (role && on) await authz.revoke({ to: { user }, roles: [role], on });
}
(await authz.journal.query()).entries.map(authz.journal.describe) satisfies string[];

const demotion = { to: { user: "leaver" }, roles: [], on: { org: 7 } };
authz.setRoles(demotion) satisfies Promise<void>;
(await authz.setRoles(demotion)).removed satisfies readonly string[];
