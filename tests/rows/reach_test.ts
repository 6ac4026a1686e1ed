import { assert, assertEquals } from "@std/assert";
import { Hono } from "hono";
import {
  allOf,
  anyOf,
  createAuthz,
  createGuard,
  definePolicy,
  granted,
  parent,
  resource,
  userType,
  where,
} from "@postern/authz";
import { SWEEP_LIMITS } from "../../src/storage/mod.ts";
import { inSql, openRows, testRows } from "../support/rows.ts";
import { policy } from "../support/tracker.ts";
import { memberOf, openTrackerRows } from "../support/tracker_rows.ts";

const upTo = (count) => Array.from({ length: count }, (_, at) => at);
const idsOf = (rows) => rows.map(({ id }) => id).sort((a, b) => a - b);
const onSqlite = (kind, setup) => inSql(kind) && /sqlite|d1/.test(setup);

/** `parents` by resource. A viewer sees all that is beneath the role. */
function policyOf(parents, rules = {}) {
  return definePolicy({
    user: userType({ roles: (user) => user.carried ?? [] }),
    resources: Object.fromEntries(
      Object.entries(parents).map(([name, parents]) => [name, resource({ parents })]),
    ),
    roles: { viewer: Object.keys(parents).map((name) => `${name}.view`) },
  }).rules(rules);
}

/** Resources `l0`, `l1` and so on, each inside the one before. The rows 1 and 2 are in their like. */
function levels(count) {
  const byLevel = (make) => Object.fromEntries(upTo(count).map((n) => [`l${n}`, make(n)]));
  return {
    tables: byLevel(() => ({ id: "id", upId: "id", open: "boolean" })),
    data: byLevel(() => [1, 2].map((id) => ({ id, upId: id, open: true }))),
    parents: byLevel((n) => n > 0 ? { [`l${n - 1}`]: "upId" } : {}),
    last: `l${count - 1}`,
  };
}

const FOLDERS = {
  tables: { folder: { id: "id", upId: "id", topId: "id" }, task: { id: "id", upId: "id" } },
  data: {
    folder: upTo(30).map((n) => ({
      id: n + 1,
      upId: n < 29 ? n + 2 : null,
      topId: n < 29 ? null : 1,
    })),
    task: [{ id: 1, upId: 1 }, { id: 2, upId: 99 }],
  },
  parents: { l0: {}, folder: { l0: "topId", folder: "upId" }, task: { folder: "upId" } },
  last: "task",
};

testRows(
  "a guarded GET takes one statement at any depth, and one more with a store",
  async (place, kind) => {
    for (const shape of [levels(3), levels(13), FOLDERS]) {
      const app = await openRows(place, kind, shape);
      const policy = policyOf(shape.parents);
      for (const store of [undefined, await app.openStore()]) {
        const authz = createAuthz({ policy, rows: app.rows, store });
        if (store) await authz.grant({ to: { user: 1 }, roles: ["viewer"], on: { l0: 1 } });
        const guard = createGuard({
          authz,
          user: () => store ? { id: 1 } : memberOf({ l0: 1 }, "viewer"),
        });
        const routes = new Hono().get(
          "/:id",
          guard.require([`${shape.last}.view`, "id"]),
          (c) => c.text(""),
        );
        assertEquals([(await routes.request("/2")).status, (await routes.request("/3")).status], [
          403,
          404,
        ]);
        app.statements.length = 0;
        assertEquals([(await routes.request("/1")).status, app.statements.length], [
          200,
          store ? 2 : 1,
        ], shape.last);
      }
    }
  },
  inSql,
);

testRows(
  "lists work through 12 levels of parents, with a rule at each or none",
  async (place, kind) => {
    const shape = levels(13);
    const app = await openRows(place, kind, shape);
    const store = await app.openStore();
    // Postgres takes a new table for a large one, and would spend seconds compiling the query.
    if (app.isPostgres) await app.run(`analyze ${Object.values(app.names)}`);
    const above = (n) => parent(`l${n}`, `l${n}.view`);
    const open = where({ open: true });
    const rules = [
      undefined,
      above,
      (n) => anyOf(where({ open: false }), above(n)),
      (n) => allOf(anyOf(open, granted()), above(n)),
      (n) => anyOf(granted(), allOf(open, above(n))),
    ];
    for (const rule of rules) {
      const policy = policyOf(
        shape.parents,
        Object.fromEntries(upTo(rule ? 12 : 0).map((n) => [`l${n + 1}.view`, rule(n)])),
      );
      const authz = createAuthz({ policy, rows: app.rows, store });
      const give = (user, on) => ({ to: { user }, roles: ["viewer"], on });
      await authz.grantMany([
        give("top", { l0: 1 }),
        ...upTo(13).map((n) => give("each", { [`l${n}`]: n ? 9 : 1 })),
      ]);
      for (const id of ["top", "each"]) {
        const condition = await authz.for({ id }).condition("l12.view");
        assertEquals(idsOf(await app.list("l12", condition)), [1], `${id}, ${rule}`);
      }
    }
  },
  inSql,
);

testRows("lists work for a user with custom roles in 50 organisations", async (place, kind) => {
  const orgs = upTo(52).map((n) => n + 1);
  const projects = orgs.flatMap((orgId) =>
    [0, 1].map((n) => ({ id: orgId * 10 + n, orgId, private: false }))
  );
  const data = { project: projects, task: projects.map(({ id }) => ({ id, projectId: id })) };
  const app = await openTrackerRows(place, kind, { data });
  const authz = createAuthz({ policy, rows: app.rows, store: await app.openStore() });
  const own = orgs.slice(0, 50);
  for (const org of own) {
    await authz.roles.create({ id: `r${org}`, label: "Reader", of: { org }, gives: ["viewer"] });
  }
  const places = { whole: (org) => ({ org }), part: (org) => ({ project: org * 10 }) };
  for (const [user, on] of Object.entries(places)) {
    await authz.grantMany(own.map((org) => ({ to: { user }, roles: [`r${org}`], on: on(org) })));
    const access = authz.for({ id: user });
    const listed = idsOf(await app.list("task", await access.condition("task.view")));
    assertEquals(listed, idsOf(await access.filter("task.view", data.task)));
    assertEquals(listed.length, user === "whole" ? 100 : 50);
  }
}, onSqlite);

testRows("a list finds in the store what is too much for one read", async (place, kind) => {
  const app = await openTrackerRows(place, kind);
  const authz = createAuthz({ policy, rows: app.rows, store: await app.openStore() });
  const projects = [22, ...upTo(SWEEP_LIMITS.own).map((n) => 1000 + n)];
  await authz.grantMany([
    { to: { user: 1 }, roles: ["viewer"], on: { org: 1 } },
    ...projects.map((project) => ({ to: { user: 1 }, roles: ["viewer"], on: { project } })),
  ]);
  const condition = await authz.for({ id: 1 }).condition("task.view");
  assert(JSON.stringify(condition).includes('"stored"'));
  assertEquals(idsOf(await app.list("task", condition)), [111, 221]);
}, inSql);

testRows("checks work with 100 resources that are parents", async (place, kind) => {
  const names = upTo(100).map((n) => `p${n}`);
  const byName = (make, prefix = "") =>
    Object.fromEntries(names.map((name) => [prefix + name, make(name)]));
  const app = await openRows(place, kind, {
    tables: byName(() => ({ id: "id", orgId: "id" })),
    data: { p99: [1, 2, 3].map((id) => ({ id, orgId: id })) },
  });
  const policy = policyOf({
    org: {},
    ...byName(() => ({ org: "orgId" })),
    ...byName((name) => ({ [name]: "upId" }), "in_"),
  });
  const authz = createAuthz({ policy, rows: app.rows, store: await app.openStore() });
  const give = (on) => ({ to: { user: 1 }, roles: ["viewer"], on });
  const visible = async () =>
    idsOf(
      await authz.for({ id: 1 }).filter("in_p99.view", [1, 2, 3].map((id) => ({ id, upId: id }))),
    );
  await authz.grantMany([give({ org: 1 }), give({ p99: 2 })]);
  assertEquals(await visible(), [1, 2]);
  // More than one read brings, of which the one that counts comes last.
  await authz.grantMany(upTo(SWEEP_LIMITS.own + 1).map((n) => give({ p99: `1${n}` })));
  await authz.grantMany(
    [3, ...upTo(SWEEP_LIMITS.shared + 1).map((n) => `1${n}`)].map((org) => ({
      ...give({ org }),
      to: "signedIn",
    })),
  );
  assertEquals(await visible(), [1, 2, 3]);
  assert(app.statements.some((text) => text.includes("s.value")));
}, onSqlite);
