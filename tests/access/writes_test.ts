import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import {
  createAuthz,
  definePolicy,
  memoryStore,
  parent,
  PermissionDenied,
  PosternError,
  resource,
  userType,
  where,
} from "@postern/authz";
import { tracker } from "../support/tracker.ts";

async function staffed() {
  const app = tracker(memoryStore());
  await app.give("worker", "member", { org: 1 });
  await app.give("chief", "admin", { org: 1 });
  await app.give("chief", "viewer", { org: 2 });
  await app.give("partner", "admin", { org: 1 });
  await app.give("partner", "member", { org: 2 });
  return { ...app, of: (id, more?) => app.authz.for({ id, ...more }) };
}

const fieldOf = async (write) => (await assertRejects(write, PermissionDenied)).field;

Deno.test("a draft is judged by its parents, never by the id that it carries", async () => {
  const { of, give } = await staffed();
  await give("worker", "admin", { task: 211 });
  assertEquals(await of("worker").canCreate("task", { projectId: 11 }), true);
  assertEquals(
    await fieldOf(() => of("worker").assertCreate("task", { id: 211, projectId: 21 })),
    "projectId",
  );
  assertEquals(await of("worker").canCreate("task", { projectId: null }), false);
  assertEquals(
    await of("worker").canCreate("task", { projectId: 21, project: { id: 21, orgId: 1 } }),
    false,
  );
  assertEquals(await of("worker").canCreate("task", { projectId: [11, 21] }), false);
  assertEquals(await of("worker").canCreate("task", { projectId: 11, project_id: 21 }), false);
  const error = await assertRejects(
    () => of("worker").canCreate("task", { projectId: {} }),
    PosternError,
  );
  assertEquals(error.getResponse().status, 400);
  await assertRejects(
    () => of("worker").canCreate("task", new FormData()),
    PosternError,
    "plain object",
  );
});

Deno.test("each parent of a draft must be the user's, or above one that is", async () => {
  const rows = {
    project: [{ id: 1, orgId: 1, open: true }, { id: 2, orgId: 2, open: true }, {
      id: 3,
      orgId: 1,
      open: false,
    }],
    sprint: [{ id: 1, orgId: 1 }, { id: 2, orgId: 2 }],
  };
  const policy = definePolicy({
    user: userType({ roles: (user) => [{ role: "member", on: user.on }] }),
    resources: {
      org: resource(),
      project: resource({ parents: { org: "orgId" } }),
      sprint: resource({ parents: { org: "orgId" } }),
      task: resource({ parents: { org: "orgId", project: "projectId", sprint: "sprintId" } }),
    },
    roles: { member: ["task.add"] },
  }).rules({ "task.add": parent("project", where({ open: true })) });
  const authz = createAuthz({
    policy,
    loadMany: { project: () => rows.project, sprint: () => rows.sprint },
  });
  const may = (on, orgId, projectId, sprintId) =>
    authz.for({ id: 1, on }).canCreate("task", { orgId, projectId, sprintId });
  assertEquals(await may({ org: 1 }, 1, 1, 1), true);
  assertEquals(await may({ project: 1 }, 1, 1, null), true);
  for (const parents of [[2, 1, 1], [1, 2, 1], [1, 1, 2], [1, 3, 1], [1, [1, 3], 1]]) {
    assertEquals(await may({ org: 1 }, ...parents), false, `${parents}`);
  }
  assertEquals([await may({ project: 1 }, 2, 1, null), await may({ project: 1 }, 1, 1, 1)], [
    false,
    false,
  ]);
});

Deno.test("a change of parent is a move, and the id stays", async () => {
  const { of, find } = await staffed();
  const project = find("project", 11);
  assertEquals(
    await of("worker").canUpdate("project", project, { name: "New", orgId: "1", id: "11" }),
    true,
  );
  assertEquals(await of("worker").canUpdate("project", project, { orgId: undefined }), true);
  assertEquals(
    await fieldOf(() => of("chief").assertUpdate("project", project, { orgId: 2 })),
    "orgId",
  );
  assertEquals(
    await of("chief").canUpdate("project", project, { orgId: 2 }, { handOver: true }),
    false,
  );
  assertEquals(await of("chief").canUpdate("project", project, { orgId: null }), false);
  assertEquals(await of("partner").canUpdate("project", project, { orgId: 2 }), true);
  assertEquals(await of("partner").canUpdate("project", project, { orgId: 2, budget: 1 }), false);
  assertEquals(await of("partner").canUpdate("project", find("project", 21), { orgId: 1 }), false);
  assertEquals(await of("worker").canUpdate("task", find("task", 111), { projectId: 12 }), false);
  assertEquals(await fieldOf(() => of("chief").assertUpdate("project", project, { id: 21 })), "id");
  assertEquals(
    await fieldOf(() => of("chief").assertUpdate("project", project, { org_id: 2 })),
    "orgId",
  );
});

Deno.test("an object must stay the user's to change, unless it is handed over", async () => {
  class Note {
    #author = "writer";
    id = 1;
    get author() {
      return this.#author;
    }
  }
  const policy = definePolicy({
    resources: { note: resource({ is: (note) => note instanceof Note }) },
    baseline: { signedIn: ["note.change", "note.add"] },
  }).rules({ "note.change": where({ author: (user) => user.id }) });
  const access = createAuthz({ policy }).for({ id: "writer" });
  const note = Object.freeze(new Note());
  assertEquals(await access.canUpdate("note", note, { text: "Hello" }), true);
  assertEquals(await access.canUpdate("note", note, { author: "editor" }), false);
  assertEquals(
    await access.canUpdate("note", note, { author: "editor" }, { handOver: true }),
    true,
  );
  assertEquals(await access.canCreate("note", { text: "Hello" }), true);
});

Deno.test("a hidden field is refused whatever its value, and appears in no answer", async () => {
  const { of, find, rows } = await staffed();
  const project = find("project", 11);
  const refusals = await Promise.all([project.budget, 5, null].map(async (budget) => {
    const error = await assertRejects(() =>
      of("worker").assertUpdate("project", project, { budget })
    );
    return [error.reason, await error.getResponse().json()];
  }));
  assertEquals(refusals[0][1], {
    error: "forbidden",
    permission: "project.budget",
    field: "budget",
  });
  assertEquals(refusals, [refusals[0], refusals[0], refusals[0]]);
  assertEquals(await of("worker").canCreate("project", { orgId: 1, budget: 5 }), false);
  assertEquals(await of("worker").canCreate("project", { orgId: 1, budget: undefined }), true);
  assertEquals(await of("chief").canUpdate("project", project, { budget: 5 }), true);
  assertEquals((await of("chief").redact("project", rows.project)).map((one) => "budget" in one), [
    true,
    true,
    false,
    false,
  ]);
  const wrapped = { ...project, toJSON: () => project };
  assert(!JSON.stringify(await of("worker").redact("project", wrapped)).includes("90011"));
  assertEquals([await of("worker").lockedFields("project", project), project.budget], [
    ["budget"],
    90011,
  ]);
  assertEquals(await of("chief").lockedFields("project", { orgId: 1 }), []);
});

Deno.test("a read-only field may be sent back as it is, and hidden ones stay out of words", async () => {
  const policy = definePolicy({
    resources: {
      order: resource({ label: (order) => `Order of ${order.cost}` }).actions("approve", "cost")
        .restrict({
          due: { change: "approve" },
          tags: { change: "approve" },
          cost: { view: "cost" },
        }),
    },
    baseline: { signedIn: ["order.change", "order.delete"] },
    logVerbosity: 2,
  }).rules({ "order.delete": where({ cost: { lt: 100 } }) });
  const access = createAuthz({ policy }).for({ id: "buyer" });
  const order = { id: 1, due: new Date(0), tags: ["a"], cost: 7531 };
  const { cost: _, ...seen } = JSON.parse(JSON.stringify(order));
  assertEquals(await access.canUpdate("order", order, seen), true);
  for (const changes of [{ due: new Date(1) }, { tags: [] }, { due: null }]) {
    assertEquals(await access.canUpdate("order", order, changes), false);
  }
  assertEquals(await access.canUpdate("order", { id: 1 }, { due: null }), false);
  const told = JSON.stringify([
    await access.explain("order.delete", order),
    access.logs.get("auto-order.delete-1"),
  ]);
  assert(told.includes("Order of [redacted]") && !told.includes("7531"), told);
});

Deno.test("scopes are a ceiling on the question that was asked", async () => {
  const { of, find } = await staffed();
  const [project, task] = [find("project", 11), find("task", 111)];
  const allowed = (keyScopes, more?) =>
    of("chief", { keyScopes, ...more }).permissions("project", project);
  assertEquals((await allowed(undefined)).length, 6);
  assertEquals(await allowed([]), []);
  assertEquals(await allowed(["*.view", "openid"]), ["project.view"]);
  assertEquals(await allowed(["viewer", "project.share"]), ["project.view", "project.share"]);
  assertEquals(await allowed(["task.*"], { superuser: true }), []);
  assertEquals((await allowed(undefined, { scopes: [] })).length, 6);
  assertEquals(await of("worker", { keyScopes: ["owner"] }).can("project.delete", project), false);
  const key = of("chief", { keyScopes: ["task.view"] });
  assertEquals([
    await key.can("task.view", task),
    (await key.explain("project.view", project)).step,
  ], [true, "scope"]);
  assertEquals(await key.condition("project.view"), { kind: "anyOf", of: [] });
  assertEquals(await key.condition("task.view"), await of("chief").condition("task.view"));
  for (const keyScopes of [null, "task.view", [1]]) {
    assertThrows(() => of("chief", { keyScopes }), PosternError, "scopes");
  }
});

Deno.test("scopes bind the baseline, and not a callback's own checks", async () => {
  const policy = definePolicy({
    user: userType({ scopes: (user) => user.scopes }),
    resources: { note: resource() },
    baseline: { anyone: ["note.view", "note.change"] },
  }).rules({ "note.change": async (note, { can }) => (await null, await can("note.view", note)) });
  const access = createAuthz({ policy }).for({ id: 1, scopes: ["note.change"] });
  const note = { id: 1 };
  assertEquals(
    await Promise.all([access.can("note.change", note), access.can("note.view", note)]),
    [true, false],
  );
});

Deno.test("mistakes in roles, parents and restrictions are refused when the policy is defined", () => {
  const org = resource();
  const define = (task, roles?) => definePolicy({ resources: { org, task }, roles });
  const task = resource({ parents: { org: "orgId" }, fields: ["id", "orgId"] });
  for (
    const [mistake, message] of [
      [() => define(resource({ parents: { orgs: "orgId" } })), 'did you mean "org"'],
      [
        () => define(resource({ parents: { org: "orgID" }, fields: ["orgId"] })),
        'did you mean "orgId"',
      ],
      [() => define(task, { a: ["task.veiw"] }), 'did you mean "task.view"'],
      [() => define(task, { a: ["b"], b: ["a"] }), "includes itself"],
      [() => define(task, { "a.b": [] }), "without a dot"],
      [
        () => define(task).rules({ "org.view": parent("task", "task.view") }),
        'has no parent "task"',
      ],
      [
        () => define(task).rules({ "task.view": parent("org", "task.view") }),
        'no permission of "org"',
      ],
      [() => task.restrict({ orgId: { view: "veiw" } }), 'did you mean "view"'],
      [() => task.restrict({ orgId: {} }), "name an action"],
      [() => define(task.restrict({ id: { view: "view" } })), "it is the id"],
      [() => define(task.restrict({ cost: { view: "view" } })), "unknown field"],
    ]
  ) assertThrows(mistake, PosternError, message);
});
