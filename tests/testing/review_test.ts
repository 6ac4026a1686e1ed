import { assertEquals, assertRejects, assertStringIncludes } from "@std/assert";
import { Hono } from "hono";
import { every } from "hono/combine";
import {
  allOf,
  createAuthz,
  createGuard,
  definePolicy,
  memoryStore,
  parent,
  PosternError,
  resource,
  where,
  whereUser,
} from "@postern/authz";
import { accessTable, compareAccess, findRisks } from "@postern/authz/testing";
import { PLAIN, testOn } from "../support/stores.ts";
import { policy, tracker } from "../support/tracker.ts";

Deno.test("whoCan lists each allowed holder once, and the refused apart", async () => {
  const { authz, give } = tracker(memoryStore());
  for (const user of ["chief", "deputy", "gone", "idle"]) await give(user, "admin", { org: 1 });
  for (const user of ["chief", "guest"]) await give(user, "viewer", { project: 12 });
  await give("worker", "member", { org: 1 });
  await give("outsider", "admin", { org: 2 });
  const users = (ids) =>
    ids.filter((id) => id !== "gone").map((id) => ({ id, active: id !== "idle" }));
  const parts = [];
  for (let cursor; cursor !== null; cursor = parts.at(-1).next) {
    parts.push(
      await authz.whoCan({ permission: "project.view", object: 12, users, limit: 1, cursor }),
    );
  }
  assertEquals(parts.flatMap(({ items }) => items.map(({ user }) => user)), [
    "chief",
    "deputy",
    "guest",
  ]);
  const refused = parts.flatMap(({ refused }) => refused);
  assertEquals(refused.map(({ user }) => user), ["gone", "idle", "worker"]);
  assertEquals([refused[1].reason, refused[2].role], ["The user is inactive.", "member"]);
  await assertRejects(
    () => authz.whoCan({ permission: "project.view", object: 99, users }),
    PosternError,
    "no project",
  );
});

Deno.test("an access table is the same in any order, and a comparison says who gains and loses", async () => {
  const store = memoryStore();
  const { authz, give, rows } = tracker(store);
  await give("worker", "member", { org: 1 });
  const users = [{ id: "worker" }, null];
  const objects = { project: rows.project.slice(0, 2) };
  const table = await accessTable({ authz, users, objects });
  assertEquals(table.split("\n"), [
    "object          user            may",
    "project 11      (anonymous)     -",
    "project 11      worker          add, change, view",
    "project 12      (anonymous)     -",
    "project 12      worker          add, change",
    "",
  ]);
  assertEquals(
    await accessTable({
      authz,
      users: users.toReversed(),
      objects: { project: objects.project.toReversed() },
    }),
    table,
  );

  const after = createAuthz({
    policy: policy.rules({ "project.change": where({ private: false }) }),
    store,
  });
  const [lost, ...others] = await compareAccess({ before: authz, after, users, objects });
  assertEquals([{ ...lost, reason: lost.reason.includes("private must be false") }, others], [
    { user: "worker", permission: "project.change", object: "12", change: "loses", reason: true },
    [],
  ]);
  assertEquals(
    (await compareAccess({ before: after, after: authz, users, objects }))[0].change,
    "gains",
  );
  await assertRejects(
    () => accessTable({ authz, users, objects: { projects: [] } }),
    PosternError,
    "did you mean",
  );
});

testOn(
  PLAIN,
  "findRisks reports each kind of trap, and none once they are mended",
  async (place) => {
    const { store } = await place.open();
    const ALL = ["note.add", "note.view", "note.change", "note.delete"];
    const resources = { note: resource().actions("print") };
    const old = createAuthz({ policy: definePolicy({ resources, roles: { editor: ALL } }), store });
    const grants = [
      { to: { user: 1 }, roles: ["editor"], on: { note: 1 } },
      { to: { user: 1 }, permissions: ["note.print"] },
    ];
    await old.grantMany(grants);

    const own = { "note.change": where({ author: (user) => user.id }) };
    const make = (writer, rules) => {
      const baseline = { signedIn: ["note.view", "note.change"] };
      const policy = definePolicy({ resources: { note: resource() }, roles: { writer }, baseline })
        .rules(rules);
      const authz = createAuthz({ policy, store });
      return { authz, guard: createGuard({ authz, user: () => null, load: { note: () => null } }) };
    };
    const done = (c) => c.text("");
    const risky = make(["note.add"], own);
    const app = new Hono().put("/a/:id", every(risky.guard.require("note.change")), done).get(
      "/b",
      done,
    ).delete("/a/:id", risky.guard.require(["note.delete", "id"]), done);
    assertEquals((await findRisks({ authz: risky.authz, app })).map(({ kind }) => kind).sort(), [
      "baseline-without-rule",
      "guard-without-object",
      "permission-without-role",
      "unguarded-route",
      "unknown-permission",
      "unknown-role",
    ]);

    for (const grant of grants) await old.revoke(grant);
    const { authz, guard } = make(ALL, { ...own, "note.view": allOf() });
    const mended = new Hono().put("/a/:id", guard.require(["note.change", "id"]), done)
      .get("/b", guard.require("note.view"), done);
    assertEquals(await findRisks({ authz, app: mended }), []);
  },
);

async function risksOf(options, rules = {}, store?) {
  const risks = await findRisks({
    authz: createAuthz({ policy: definePolicy(options).rules(rules), store }),
  });
  return risks.map(({ kind, message }) => `${kind} ${/\w+\.\w+/.exec(message)}`);
}

Deno.test("findRisks reports a write that reaches what the view rule hides", async () => {
  const resources = { note: resource() };
  const hiding = { "note.view": where({ private: false }) };
  const both = ["write-without-view note.change", "write-without-view note.delete"];
  assertEquals(await risksOf({ resources }, hiding), both);
  assertEquals(await risksOf({ resources }, { "note.view": () => false }), both);
  assertEquals(await risksOf({ resources }, { "note.view": whereUser(() => true) }), []);
  const meant = { "note.change": allOf(), "note.delete": hiding["note.view"] };
  assertEquals(await risksOf({ resources }, { ...hiding, ...meant }), []);

  const options = { resources, roles: { editor: ["note.view", "note.change"] } };
  const store = memoryStore();
  assertEquals(await risksOf(options, hiding, store), [both[0]]);
  await createAuthz({ policy: definePolicy(options), store }).roles
    .create({ label: "Cleaner", of: { note: 1 }, gives: ["note.delete"] });
  assertEquals(await risksOf(options, hiding, store), both);
});

Deno.test("findRisks reports one field that names two resources", async () => {
  const risks = (parents) =>
    risksOf({ resources: { quiz: resource(), lesson: resource(), note: resource({ parents }) } });
  assertEquals(await risks({ quiz: "on", lesson: "on" }), ["ambiguous-parent note.on"]);
  assertEquals(await risks({ quiz: "quizId", lesson: "lessonId" }), []);
});

Deno.test("findRisks reports a permission that nobody can hold only if it is asked for", async () => {
  const note = resource({ parents: { org: "orgId" } }).actions("price");
  const options = { resources: { org: resource(), note }, roles: { writer: ["note.add"] } };
  assertEquals(await risksOf(options), []);

  const rules = { "note.add": parent("org", "org.view") };
  const store = memoryStore();
  assertEquals(await risksOf(options, rules, store), ["permission-without-role org.view"]);
  await createAuthz({ policy: definePolicy(options), store })
    .grant({ to: { user: 1 }, permissions: ["org.view"], object: 1 });
  assertEquals(await risksOf(options, rules, store), []);

  const resources = { org: resource(), note: note.restrict({ cost: { view: "price" } }) };
  assertEquals(await risksOf({ ...options, resources }), ["permission-without-role note.price"]);
});

testOn(PLAIN, "findRisks reports grants on objects that are gone", async (place) => {
  const { authz, give, rows } = tracker((await place.open()).store);
  const missing = async () =>
    (await findRisks({ authz })).filter(({ kind }) => kind === "missing-object");
  for (const project of [11, 12, 21]) await give("guest", "viewer", { project });
  assertEquals(await missing(), []);
  rows.project.shift();
  const [risk, ...others] = await missing();
  assertStringIncludes(risk.message, 'grants on project "11", whose');
  assertEquals(others, []);
  await authz.forget("project", 11);
  assertEquals(await missing(), []);
});
