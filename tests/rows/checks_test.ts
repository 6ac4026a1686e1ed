import { assert, assertEquals, assertRejects } from "@std/assert";
import { Hono } from "hono";
import {
  createAuthz,
  createGuard,
  definePolicy,
  guardContext,
  memoryStore,
  not,
  PosternError,
  resource,
  userType,
  where,
} from "@postern/authz";
import { adminConsole } from "@postern/authz/admin";
import { requestAs } from "@postern/authz/testing";
import { inSql, local, openRows, testRows } from "../support/rows.ts";
import { memberOf, openTrackerRows, TRACKER_TABLES } from "../support/tracker_rows.ts";
import { policy } from "../support/tracker.ts";

const typed = (kind, setup) => inSql(kind) && local(kind, setup);

/** A policy on items, which anyone who is signed in may view and add if `rule` passes. */
function itemPolicy(rule, item = resource()) {
  const permissions = ["item.view", "item.add"];
  return definePolicy({ resources: { org: resource(), item }, baseline: { signedIn: permissions } })
    .rules(rule ? { "item.view": rule, "item.add": rule } : {});
}

testRows("a policy that does not fit its tables is an error on first use", async (place, kind) => {
  const item = { id: "id", ownerId: "text", done: "boolean", size: "integer" };
  const { rows } = await openRows(place, kind, { tables: { item } });
  for (
    const [policy, words] of [
      [itemPolicy(where({ ownrId: "a" })), /"ownrId" of "item" in table "\w*items".*"ownerId"/],
      [itemPolicy(undefined, resource({ parents: { org: "orgId" } })), /"orgId".*"\w*items"/],
      [itemPolicy(undefined, resource({ id: "slug" })), /"slug".*"\w*items"/],
      [itemPolicy(undefined, resource({ parents: { org: "done" } })), /holds no ids/],
      [itemPolicy(where({ done: "yes" })), /"done" with "yes": column "\w*items.done"/],
      [itemPolicy(where({ ownerId: { contains: "a" } })), /"ownerId".*items.owner_id"/],
      [itemPolicy(where({ size: { lt: (user) => user.id } })), /"size" with "reader"/],
    ]
  ) {
    const row = { id: 1, ownerId: "a", done: true, size: 1 };
    for (const [call, ...rest] of [["can", row], ["filter", [row]], ["condition"]]) {
      const use = async () =>
        await createAuthz({ policy, rows }).for({ id: "reader" })[call]("item.view", ...rest);
      const { message } = await assertRejects(use, PosternError);
      assert(words.test(message), message);
    }
  }
}, typed);

testRows("a stored object that lacks a column which is needed is an error", async (place, kind) => {
  const { rows } = await openTrackerRows(place, kind);
  const loadMany = { project: (ids) => ids.map((id) => ({ id, orgId: 1 })) };
  const access = createAuthz({ policy, rows, loadMany }).for(memberOf({ org: 1 }));
  for (
    const [permission, object, field] of [
      ["project.view", { id: 11, orgId: 1 }, "private"],
      ["project.change", { id: 11 }, "orgId"],
      ["task.view", { id: 111 }, "projectId"],
      ["task.change", { id: 111, projectId: 11 }, "archived"],
    ]
  ) await assertRejects(() => access.can(permission, object), PosternError, `"${field}"`);
  assert(await access.can("project.change", { id: 11, orgId: 1 }));
}, typed);

testRows("a draft takes a constant default, and any other is unknown", async (place, kind) => {
  const { rows } = await openRows(place, kind, {
    tables: {
      item: {
        id: "id",
        open: "boolean",
        state: "text",
        size: "integer",
        luck: "integer",
        note: "text",
      },
    },
    defaults: { item: { open: true, state: "new", size: -3, luck: { sql: "abs(1)" } } },
  });
  for (
    const [fields, draft, expected] of [
      [{ open: true, state: "new", size: -3, note: null }, {}, true],
      [{ open: true }, { open: undefined }, true],
      [{ open: true }, { open: false }, false],
      [{ open: true }, { open: null }, false],
      [{ luck: 1 }, {}, undefined],
      [{ luck: null }, {}, undefined],
      [{ luck: 1 }, { luck: 1 }, true],
    ]
  ) {
    for (const [rule, passes] of [[where(fields), true], [not(where(fields)), false]]) {
      const access = createAuthz({ policy: itemPolicy(rule), rows }).for({ id: "writer" });
      assertEquals(
        [await access.canCreate("item", draft), await access.can("item.add", draft)],
        [expected === passes, expected === passes],
        JSON.stringify([fields, draft, passes]),
      );
    }
  }
}, typed);

testRows("a default counts for roles, but does not set a restricted field", async (place, kind) => {
  const { rows } = await openRows(place, kind, {
    tables: TRACKER_TABLES,
    data: { project: [{ id: 1, orgId: 1 }] },
    defaults: { project: { orgId: 1, budget: 100 }, task: { projectId: { sql: "abs(1)" } } },
  });
  const [inside, outside] = [1, 2].map((org) =>
    createAuthz({ policy, rows }).for(memberOf({ org }))
  );
  assertEquals([await inside.canCreate("project", {}), await outside.canCreate("project", {})], [
    true,
    false,
  ]);
  assertEquals(await inside.canCreate("project", { budget: 100 }), false);
  const { reason } = await assertRejects(() => inside.assertCreate("task", {}));
  assert(reason.includes('Only the database knows the default of "projectId"'), reason);
  assert(await inside.canCreate("task", { projectId: 1 }));
}, typed);

testRows("an id that its column would spell otherwise is refused", async (place, kind) => {
  const { rows, all } = await openTrackerRows(place, kind);
  const access = createAuthz({ policy, rows }).for(memberOf("everything", "admin"));
  const [project] = await all("project");
  for (
    const [id, expected] of [["2", true], ["07", false], [" 2", false], ["2.0", false], [
      2.5,
      false,
    ]]
  ) {
    const answers = [
      await access.canCreate("project", { orgId: id }),
      await access.canCreate("project", { id, orgId: 1 }),
      await access.canUpdate("project", project, { orgId: id }),
    ];
    assertEquals(answers, [expected, expected, expected], `${id}`);
  }
}, typed);

testRows("rows with a composite key are listed, but not named by an id", async (place, kind) => {
  const seats = [{ id: 1, orgId: 1 }, { id: 1, orgId: 2 }];
  const app = await openRows(place, kind, {
    tables: { seat: { orgId: "id", userId: "id" }, line: { orgId: "id", id: "id" } },
    keys: { seat: ["orgId", "userId"], line: ["orgId", "id"] },
    data: { seat: seats.map(({ id, orgId }) => ({ orgId, userId: id })), line: seats },
  });
  const child = () => resource({ parents: { org: "orgId" } });
  const authz = createAuthz({
    policy: definePolicy({
      user: userType({ roles: (user) => user.carried }),
      resources: { org: resource(), seat: child(), line: child() },
      roles: { member: ["seat.view", "seat.change", "line.view", "line.change"] },
    }),
    rows: app.rows,
    store: await app.openStore(),
    journal: {},
  });
  const user = memberOf({ org: 1 });
  const guard = createGuard({ authz, user: () => user });
  for (const name of ["seat", "line"]) {
    const [access, permission] = [authz.for(user), `${name}.view`];
    const listed = await app.list(name, await access.condition(permission));
    assertEquals(listed.map(({ orgId }) => orgId), [1]);
    assertEquals(await access.filter(permission, await app.all(name)), listed);
    await access.assertUpdate(name, listed[0], {});
    for (
      const grant of [{ permissions: [permission], object: 1 }, {
        roles: ["member"],
        on: { [name]: 1 },
      }]
    ) {
      await assertRejects(
        () => authz.grant({ to: { user: 2 }, ...grant }),
        PosternError,
        "no key of one column",
      );
    }
    const routes = new Hono().get("/:id", guard.require([permission, "id"]), (c) => c.text("found"))
      .onError((error, c) => c.text(error.message));
    assert((await (await routes.request("/1")).text()).includes("no key of one column"));
  }
}, typed);

testRows("a loader of the app's wins over rows", async (place, kind) => {
  const { rows } = await openTrackerRows(place, kind);
  const moved = (ids) => ids.map((id) => ({ id, orgId: 2, private: false }));
  const task = (id) => ({ id, projectId: 21 });
  const statusOf = async (options, load) => {
    const authz = createAuthz({ policy, rows, ...options });
    const guard = createGuard({ authz, user: () => memberOf({ org: 2 }), load });
    const app = new Hono().get("/:id", guard.require(["task.view", "id"]), (c) => c.text(""));
    return (await app.request("/111")).status;
  };
  assertEquals(
    [
      await statusOf({}),
      await statusOf({ loadMany: { project: moved } }),
      await statusOf({}, { task }),
      await statusOf({}, { project: (id) => moved([id])[0] }),
    ],
    [403, 200, 200, 200],
  );
}, local);

testRows("guardContext and the console find objects through rows", async (place, kind) => {
  const { rows } = await openTrackerRows(place, kind);
  const authz = createAuthz({ policy, rows, store: memoryStore(), journal: {} });
  await authz.grant({ to: { user: "guest" }, roles: ["viewer"], on: { project: 21 } });
  const guard = createGuard({ authz, user: () => null });
  const app = new Hono().route("/admin", adminConsole({ guard, secret: "s".repeat(32) }))
    .get("/find/:id", guard.signedIn(), async (c) => {
      const { row, above } = await guardContext(guard, c).find("task", c.req.param("id"));
      return c.text(`${row?.title} ${above.map(({ label }) => label)}`);
    });
  const read = async (path) =>
    await (await requestAs(app, { id: 1, superuser: true }, path)).text();
  assertEquals(await read("/find/111"), "Plan Project 11,North");
  for (const id of ["9", "0111", "x", "9".repeat(30)]) {
    assertEquals(await read(`/find/${id}`), "undefined ");
  }
  assert((await read("/admin/grants?user=guest")).includes("Project 21"));
}, local);

testRows("arrays are read as they are at each check, without waiting", async (place, kind) => {
  const { rows, arrays } = await openTrackerRows(place, kind);
  const access = createAuthz({ policy, rows }).for(memberOf({ org: 1 }));
  const [task] = arrays.task;
  const answers = async () => [
    access.canSync("task.view", task),
    await access.can("task.view", task),
    (await access.filter("task.view", [task])).length > 0,
    await access.canUpdate("task", task, { title: "Done" }),
  ];
  for (
    const [change, expected] of [
      [() => {}, true],
      [() => arrays.project[0].orgId = 2, false],
      [() => arrays.project[0] = { ...arrays.project[0], orgId: 1 }, true],
      [() => arrays.project.shift(), false],
    ]
  ) {
    change();
    assertEquals(await answers(), Array(4).fill(expected), `${change}`);
  }
}, (kind) => kind === "memory");
