import { assert, assertEquals, assertThrows } from "@std/assert";
import { aliasedTable, eq } from "drizzle-orm";
import {
  allOf,
  createAuthz,
  definePolicy,
  hasRole,
  not,
  parent,
  PosternError,
  resource,
  userType,
  where,
} from "@postern/authz";
import { toDrizzle } from "@postern/authz/drizzle";
import { whereOf } from "../support/drizzle_versions.ts";
import * as postgres from "@postern/authz/postgres";
import * as sqlite from "@postern/authz/sqlite";
import { inSql, local, openRows, testRows } from "../support/rows.ts";
import { uuid } from "../support/sql_lists.ts";
import { policy } from "../support/tracker.ts";
import { memberOf, openTrackerRows } from "../support/tracker_rows.ts";

const idsOf = (rows) => rows.map(({ id }) => id).sort();
const tasksOf = ({ rows }) =>
  createAuthz({ policy, rows }).for(memberOf({ org: 1 }, "admin")).condition("task.view");

testRows("a condition still knows its tables beside one of the app's", async (place, kind) => {
  const app = await openTrackerRows(place, kind);
  const condition = await tasksOf(app);
  const late = where({ id: { gt: 111 } });
  assertEquals(idsOf(await app.list("task", allOf(late, condition))), [121]);
  assertEquals(idsOf(await app.list("task", allOf(not(condition), late))), [211, 221]);
});

testRows(
  "toDrizzle needs no options under an alias or in a relational query",
  async (place, kind) => {
    const app = await openTrackerRows(place, kind);
    const { db, tables: { task, project } } = app;
    const condition = await tasksOf(app);
    const t = aliasedTable(task, "t");
    for (
      const query of [
        db.select({ id: t.id }).from(t).innerJoin(project, eq(project.id, t.projectId)).where(
          toDrizzle(condition, t),
        ),
        db.query.task.findMany({ where: whereOf(task, (t) => toDrizzle(condition, t)) }),
        db.update(task).set({ title: "Done" }).where(toDrizzle(condition, task)).returning(),
      ]
    ) assertEquals(idsOf(await query), [111, 121]);
    assertThrows(() => toDrizzle(condition, project), PosternError, 'a condition on "task"');
  },
  (kind) => kind === "drizzle",
);

testRows("an alias and tables that are given win over those of rows", async (place, kind) => {
  const app = await openTrackerRows(place, kind);
  const { task, project } = app.names;
  const condition = await tasksOf(app);
  await app.run(`create view ${project}_open as select * from ${project} where not private`);
  const listed = async (from, options) => {
    const { text, values } = (app.isPostgres ? postgres : sqlite).toSqlText(condition, options);
    return idsOf(await app.run(`select id from ${from} where ${text}`, ...values));
  };
  assertEquals(await listed(`${task} t`, { table: "t" }), [111, 121]);
  assertEquals(await listed(task, { tables: { project: `${project}_open` } }), [111]);
  const renamed = `(select id, project_id as p from ${task}) t`;
  assertEquals(await listed(renamed, { columns: { projectId: "t.p" } }), [111, 121]);
}, (kind, setup) => inSql(kind) && local(kind, setup));

/** The ids that a user's list has, and those that the checks allow. A check that fails allows none. */
async function seenBy(app, policy, user, name, { rows } = app) {
  const access = createAuthz({ policy, rows }).for(user);
  const all = await app.all(name);
  const answers = await Promise.all(
    all.map((row) => access.can(`${name}.view`, row).catch(() => false)),
  );
  const listed = await app.list(name, await access.condition(`${name}.view`));
  return [idsOf(listed), idsOf(all.filter((_, at) => answers[at]))];
}

/** Viewers see folders and boxes beneath their roles, or all who pass `rule` do. */
function folderPolicy(parents, rule) {
  return definePolicy({
    user: userType({ roles: (user) => user.carried }),
    resources: {
      org: resource(),
      ...Object.fromEntries(
        Object.entries(parents).map(([name, parents]) => [name, resource({ parents })]),
      ),
    },
    roles: { viewer: ["folder.view"] },
    baseline: { signedIn: rule ? ["folder.view"] : [] },
  }).rules(rule ? { "folder.view": rule } : {});
}

testRows(
  "resources inside each other are followed, whatever types their links have",
  async (place, kind) => {
    const app = await openRows(place, kind, {
      tables: {
        folder: { id: "integer", orgId: "text", parentId: "text", boxId: "text" },
        box: { id: "uuid", folderIds: "bigint[]" },
      },
      data: {
        folder: [
          { id: 1, orgId: "7", boxId: uuid(2) },
          { id: 2, boxId: uuid(1) },
          { id: 3, parentId: "2" },
          { id: 4, boxId: uuid(2) },
          // A cycle that leads nowhere, links that spell no id, and links that dangle.
          { id: 5, parentId: "6", boxId: uuid(3) },
          { id: 6, parentId: "5", orgId: "8" },
          { id: 7, parentId: "01", boxId: "x", orgId: "07" },
          { id: 8, parentId: "99", boxId: uuid(9) },
          { id: 9, parentId: "", boxId: "" },
        ],
        box: [[9, 1], [3], [5, null]].map((folderIds, at) => ({ id: uuid(at + 1), folderIds })),
      },
    });
    const parents = {
      folder: { org: "orgId", folder: "parentId", box: "boxId" },
      box: { folder: "folderIds" },
    };
    for (
      const [on, rule, expected] of [
        [{ org: 7 }, undefined, [1, 2, 3, 4]],
        [{ org: 7 }, not(hasRole("viewer")), [5, 6, 7, 8, 9]],
        [{ box: uuid(3) }, undefined, [5, 6]],
        [{ folder: 99 }, undefined, [8]],
        [{ org: 7 }, parent("folder", where({ orgId: null })), [3, 6]],
        [{ org: 7 }, not(parent("folder", where({ orgId: null }))), [5]],
      ]
    ) {
      const seen = await seenBy(app, folderPolicy(parents, rule), memberOf(on, "viewer"), "folder");
      assertEquals(seen, [expected, expected], JSON.stringify([on, rule]));
    }
  },
  // That driver reads a null in an array as "NULL", which Drizzle makes NaN, and a check then fails.
  (_, setup) => setup !== "postgres.js 3, Drizzle",
);

testRows("no letter case of a UUID in text lists a denied row", async (place, kind) => {
  const cases = [
    String,
    (id) => id.toUpperCase(),
    (id) => id.replace("abc", "AbC"),
    (id) => id.replace("def", "DEf"),
  ];
  const [folder, mine, other] = [[], uuid(1), uuid(2)];
  for (const owner of [mine, other]) {
    for (const [key, link] of cases.flatMap((key) => cases.map((link) => [key, link]))) {
      const [top, middle, low, lowest] = [10, 11, 12, 13].map((n) => uuid(n + folder.length));
      const people = { ownerId: link(owner), readers: [key(owner)] };
      folder.push(
        { id: key(top), orgId: link(owner), ...people },
        { id: link(middle), parentId: link(top), ...people },
        { id: key(low), parentId: key(middle), ...people },
        { id: key(lowest), parentId: link(low), ...people },
      );
    }
  }
  const fields = { id: "id", orgId: "id", parentId: "id", ownerId: "id", readers: "ids" };
  const app = await openRows(place, kind, {
    tables: { folder: fields },
    data: { folder },
    ids: "text",
  });
  const user = { ...memberOf({ org: cases[2](mine) }, "viewer"), id: cases[3](mine) };
  const me = ({ id }) => id;
  const tests = {
    eq: where({ ownerId: me }),
    ne: where({ ownerId: { ne: me } }),
    contains: where({ readers: { contains: me } }),
    role: hasRole("viewer"),
    "a parent's field": parent("folder", where({ ownerId: me })),
    "a parent's role": parent("folder", hasRole("viewer")),
    "not, in a parent": parent("folder", not(parent("folder", where({ ownerId: me })))),
  };
  for (const [name, test] of Object.entries(tests)) {
    for (const rule of [test, not(test)]) {
      const policy = folderPolicy({ folder: { org: "orgId", folder: "parentId" } }, rule);
      const [listed, allowed] = await seenBy(app, policy, user, "folder");
      const label = `${rule === test ? "" : "not "}${name}`;
      assert(listed.length > 0 && allowed.length < folder.length, label);
      assertEquals(listed.filter((id) => !allowed.includes(id)), [], label);
    }
  }
}, (kind, setup) => inSql(kind) && local(kind, setup));

testRows(
  "text ordered against a user's numeral lists no row whose check fails",
  async (place, kind) => {
    const amounts = ["1000000", "4000", "5000", "5000.0", "600", "60000", "-7", "x", null];
    const folder = amounts.map((amount, id) => ({ id, amount }));
    const app = await openRows(place, kind, {
      tables: { folder: { id: "id", amount: "text" } },
      data: { folder },
    });
    const user = { id: 1, carried: [], limit: "5000" };
    for (const op of ["lt", "lte", "gt", "gte"]) {
      const test = where({ amount: { [op]: ({ limit }) => limit } });
      for (const rule of [test, not(test)]) {
        for (const source of [app, {}]) {
          const [listed, allowed] = await seenBy(
            app,
            folderPolicy({ folder: {} }, rule),
            user,
            "folder",
            source,
          );
          assertEquals(
            listed,
            allowed,
            `${rule === test ? "" : "not "}${op}, ${source.rows ? "typed" : "untyped"}`,
          );
          assert(!listed.includes(0) && listed.length > 0);
        }
      }
    }
  },
  (kind, setup) => inSql(kind) && local(kind, setup),
);
