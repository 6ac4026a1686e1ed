import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import {
  createAuthz,
  definePolicy,
  hasRole,
  memoryRows,
  memoryStore,
  not,
  PermissionDenied,
  resource,
  where,
} from "@postern/authz";
import { findRisks } from "@postern/authz/testing";

const resources = (closed = {}) => ({
  org: resource(),
  project: resource({ parents: { org: "orgId" } })
    .actions("budget", "hide")
    .restrict({ budget: { view: "budget", change: "budget" } })
    .closed({ when: { private: true }, except: ["admin"], ...closed }),
  task: resource({ parents: { project: "projectId", org: "orgId" } }),
  note: resource({
    parents: {
      task: { field: "targetId", when: { kind: "task" } },
      project: { field: "targetId", when: { kind: "project" } },
    },
  }),
});
const roles = {
  viewer: ["project.view", "task.view", "note.view"],
  member: ["viewer", "project.add", "project.change", "project.budget", "task.add", "task.change"],
  editor: ["member", "task.delete", "project.hide"],
  lead: ["editor", "project.delete"],
  admin: ["lead"],
  owner: ["admin"],
  suspended: [],
};

async function open(grants, { rules = {}, closed, ...more } = {}) {
  const data = {
    project: [
      { id: 1, orgId: 7, private: false, locked: false },
      { id: 2, orgId: 7, private: true, locked: false },
      { id: 3, orgId: 8, private: false, locked: true },
    ],
    task: [1, 2, 3].map((id) => ({ id, projectId: id, orgId: id < 3 ? 7 : 8 })),
    note: [],
  };
  const policy = definePolicy({
    tenant: "org",
    resources: resources(closed),
    roles,
    ...more,
  });
  const authz = createAuthz({
    policy: policy.rules(rules),
    rows: memoryRows(data),
    store: memoryStore(),
  });
  await authz.grantMany(grants.map(([user, role, on]) => ({ to: { user }, roles: [role], on })));
  const as = (id) => authz.for({ id, superuser: id === "root" });
  const visible = async (id, permission) =>
    (await as(id).filter(permission, data[permission.split(".")[0]])).map(({ id }) => id);
  return { authz, as, visible, data, open: data.project[0], closed: data.project[1] };
}

const ORG = { org: 7 };

Deno.test("a closed object stops roles from above, but for those that it excepts", async () => {
  const { visible } = await open([
    ["member", "lead", ORG],
    ["owner", "owner", ORG],
    ["support", "viewer", "everything"],
    ["guest", "viewer", { task: 2 }],
  ]);
  assertEquals(await visible("member", "task.view"), [1]);
  assertEquals(await visible("owner", "task.view"), [1, 2]);
  assertEquals(await visible("support", "task.view"), [1, 3]);
  assertEquals(await visible("guest", "task.view"), [2]);
});

Deno.test("sharing a closed object reopens nothing that the user has above it", async () => {
  const { visible } = await open([["member", "lead", ORG], ["member", "viewer", { project: 2 }]]);
  assertEquals(await visible("member", "task.view"), [1, 2]);
  assertEquals(await visible("member", "task.delete"), [1]);
});

Deno.test("a missing parent that could be closed counts as closed", async () => {
  const { as } = await open([["member", "lead", ORG], ["admin", "admin", ORG]]);
  const orphan = { id: 9, projectId: 9, orgId: 7 };
  assert(!await as("member").can("task.view", orphan));
  assert(!await as("admin").can("task.view", orphan));
  assert(await as("member").can("task.view", { ...orphan, projectId: null }));
});

Deno.test("closing hides a role from hasRole, but never lifts a block", async () => {
  const { visible } = await open([
    ["member", "editor", ORG],
    ["member", "member", { project: 2 }],
    ["blocked", "suspended", ORG],
    ["blocked", "viewer", { project: 2 }],
  ], { rules: { "task.change": hasRole("editor"), "task.view": not(hasRole("suspended")) } });
  assertEquals(await visible("member", "task.change"), [1]);
  assertEquals(await visible("blocked", "task.view"), []);
});

Deno.test("the baseline and grants on a type are not stopped", async () => {
  const { authz, visible } = await open([], { baseline: { signedIn: ["project.view"] } });
  await authz.grant({ to: { user: "indexer" }, permissions: ["task.view"] });
  assertEquals(await visible("indexer", "project.view"), [1, 2, 3]);
  assertEquals(await visible("indexer", "task.view"), [1, 2, 3]);
});

Deno.test("opening or closing takes delete, or the action that the policy names", async () => {
  const grants = ["member", "editor", "lead"].flatMap((role) =>
    [1, 2].map((project) => [role, role, { project }])
  );
  for (const [closed, allowed] of [[{}, ["lead"]], [{ change: "hide" }, ["editor", "lead"]]]) {
    const app = await open(grants, { closed });
    for (const user of ["member", "editor", "lead"]) {
      for (const project of [app.open, app.closed]) {
        const can = (value) => app.as(user).canUpdate("project", project, { private: value });
        assertEquals(await can(!project.private), allowed.includes(user));
        assert(await can(project.private));
      }
    }
  }
});

Deno.test("a member adds a closed object, but nothing to one", async () => {
  const { as } = await open([["member", "lead", ORG]]);
  assert(await as("member").canCreate("project", { orgId: 7, private: true, budget: 1 }));
  assert(!await as("member").canCreate("task", { orgId: 7, projectId: 2 }));
  const task = { id: 1, orgId: 7, projectId: 1 };
  assert(!await as("member").canUpdate("task", task, { projectId: 2 }, { handOver: true }));
});

Deno.test("nobody gives a way into a closed object that they lack, but anyone takes it", async () => {
  const { authz, as, visible } = await open([
    ["lead", "lead", ORG],
    ["admin", "admin", ORG],
    ["guest", "viewer", { project: 2 }],
  ]);
  const give = (user, role, on) => as(user).canGrant({ to: { user }, roles: [role], on });
  assert(await give("lead", "viewer", ORG));
  assert(!await give("lead", "viewer", { project: 2 }));
  assert(!await give("lead", "viewer", { task: 2 }));
  assert(!await as("lead").canGrant({ permissions: ["task.view"], object: 2 }));
  // "admin" has no permission that "lead" lacks.
  assert(!await give("lead", "admin", ORG));
  assert(!await give("lead", "owner", ORG));
  assert(await give("admin", "viewer", { project: 2 }));
  const custom = { label: "Deputy", of: ORG, gives: ["admin"] };
  await assertRejects(() => authz.as(as("lead")).roles.create(custom), PermissionDenied);
  await authz.as(as("lead")).forgetUser("guest", { within: ORG });
  assertEquals(await visible("guest", "project.view"), []);
});

Deno.test("nobody puts an object in two tenants, in another or in none", async () => {
  const { as, data, open: project } = await open([]);
  const reasonOf = async (check) => (await assertRejects(() => check, PermissionDenied)).reason;
  assertEquals(
    await reasonOf(as("root").assertCreate("task", { orgId: 7, projectId: 3 })),
    'The task would be in two tenants: org "8" and org "7".',
  );
  assertEquals(
    await reasonOf(as("root").assertUpdate("project", project, { orgId: 8 })),
    "A project cannot go to another org.",
  );
  assertEquals(
    await reasonOf(as("root").assertUpdate("project", project, { orgId: null })),
    "A project cannot be left without its org.",
  );
  assert(!await as("root").canUpdate("task", data.task[0], { orgId: 8, projectId: 3 }));
  assert(await as("root").canUpdate("task", data.task[0], { projectId: 2 }));
  const note = { id: 1, kind: "other", targetId: 3 };
  assert(!await as("root").canUpdate("note", note, { kind: "task" }));
});

Deno.test("forget with beneath clears a transferred object, and nothing beside it", async () => {
  const { authz } = await open([1, 2].flatMap((id) => [
    ["guest", "viewer", { project: id }],
    ["guest", "viewer", { task: id }],
  ]));
  const left = async () => (await authz.grants({ user: "guest" })).items.map(({ on }) => on);
  await authz.forget("project", 1);
  assertEquals((await left()).length, 3);
  await authz.forget("project", 1, { beneath: true });
  assertEquals(await left(), [{ project: "2" }, { task: "2" }]);
});

Deno.test("a parent with when is one only for the rows that match", async () => {
  const { as } = await open([["guest", "viewer", { task: 1 }]]);
  const can = (kind) => as("guest").can("note.view", { id: 1, kind, targetId: 1 });
  assertEquals([await can("task"), await can("project"), await can(null)], [true, false, false]);
});

Deno.test("a rule for every action binds beside each one's own, on that resource alone", async () => {
  const { visible } = await open([["admin", "admin", "everything"]], {
    rules: { "project.*": where({ locked: false }), "project.change": where({ private: false }) },
  });
  assertEquals(await visible("admin", "project.view"), [1, 2]);
  assertEquals(await visible("admin", "project.change"), [1]);
  assertEquals(await visible("admin", "task.view"), [1, 2, 3]);
});

Deno.test("findRisks reports an object that can reach two tenants, until there is a tenant", async () => {
  const isReported = async (more) =>
    JSON.stringify(await findRisks({ authz: (await open([], more)).authz })).includes(
      "two-tenants",
    );
  assertEquals([await isReported({ tenant: undefined }), await isReported({})], [true, false]);
});

Deno.test("a slip in closed or tenant is refused when the policy is defined", () => {
  const define = (closed, tenant) => () =>
    definePolicy({ tenant, resources: resources(closed), roles });
  assertThrows(define({ except: ["admn"] }), Error, 'did you mean "admin"');
  assertThrows(define({ change: "hid" }), Error, 'did you mean "hide"');
  assertThrows(define({ when: { ownerId: (user) => user.id } }), Error, "about the row alone");
  assertThrows(define({}, "orgs"), Error, 'did you mean "org"');
});

Deno.test("widening a custom role gives nothing inside what is closed to its editor", async () => {
  const { authz, as } = await open([["lead", "lead", ORG], ["admin", "admin", ORG]]);
  const { id } = await authz.roles.create({ label: "Peek", of: ORG, gives: ["project.view"] });
  const widen = (user, gives) => authz.as(as(user)).roles.update(id, { gives });
  await widen("lead", ["viewer"]);
  await authz.grant({ to: { user: "lead" }, roles: [id], on: { project: 2 } });
  await assertRejects(() => widen("lead", ["editor"]), PermissionDenied);
  await widen("admin", ["editor"]);
});

Deno.test("a move is no way into a closed object that goes along", async () => {
  const policy = definePolicy({
    resources: {
      folder: resource({ parents: { folder: { field: "parentId", move: "change" } } })
        .closed({ when: { secret: true }, except: ["keeper"] }),
    },
    roles: { editor: ["folder.add", "folder.change"], keeper: ["editor", "folder.delete"] },
  });
  const folder = [[1, null], [2, 1], [3, 2, true], [4, 1], [5, 1]]
    .map(([id, parentId, secret = false]) => ({ id, parentId, secret }));
  const authz = createAuthz({ policy, rows: memoryRows({ folder }), store: memoryStore() });
  const grant = (role, folder) =>
    authz.grant({ to: { user: "mover" }, roles: [role], on: { folder } });
  await Promise.all([grant("editor", 1), grant("keeper", 4)]);
  const move = (id) =>
    authz.for({ id: "mover" }).canUpdate("folder", folder[id - 1], { parentId: 4 });
  assertEquals([await move(2), await move(5)], [false, true]);
  await grant("keeper", 3);
  assert(await move(2));
});
