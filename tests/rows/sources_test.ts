import { assert, assertEquals, assertRejects } from "@std/assert";
import { withReplicas } from "drizzle-orm/pg-core";
import * as v from "valibot";
import {
  createAuthz,
  createRecords,
  definePolicy,
  memoryTable,
  parent,
  PosternError,
  resource,
  where,
} from "@postern/authz";
import * as drizzle from "@postern/authz/drizzle";
import { IS_DRIZZLE_1 } from "../support/drizzle_over.ts";
import * as postgres from "@postern/authz/postgres";
import * as sqlite from "@postern/authz/sqlite";
import { inSql, local, openRows, testRows } from "../support/rows.ts";
import { policy } from "../support/tracker.ts";
import { memberOf, openTrackerRows } from "../support/tracker_rows.ts";

const TASK = { id: 111, projectId: 11 };
const byCatalogue = (kind) => kind === "catalogue";
const rowsOf = ({ isPostgres }) => isPostgres ? postgres.postgresRows : sqlite.sqliteRows;

testRows("the catalogue is read once, though each request has a client", async (place, kind) => {
  const app = await openTrackerRows(place, kind);
  const counts = [];
  for (let request = 0; request < 3; request++) {
    const { client, statements } = app.reconnect();
    const access = createAuthz({ policy, rows: rowsOf(app)(client, app.tables) }).for(
      memberOf({ org: 1 }),
    );
    assertEquals(
      await Promise.all([access.can("task.view", TASK), access.can("task.change", TASK)]),
      [true, true],
    );
    counts.push(statements.filter((text) => /pg_attribute|pragma_table/.test(text)).length > 0);
  }
  assertEquals(counts, [true, false, false]);
}, byCatalogue);

testRows("a migration mends a missing table or column, without a restart", async (place, kind) => {
  const { rows, run, names } = await openTrackerRows(place, kind);
  const authz = createAuthz({ policy, rows });
  const check = () => authz.for(memberOf({ org: 1 })).can("task.change", TASK);
  await run(`alter table ${names.project} rename archived to old`);
  await assertRejects(check, PosternError, '"archived"');
  await run(`alter table ${names.project} rename old to archived`);
  assert(await check());
  await run(`alter table ${names.project} rename archived to old`);
  await assertRejects(check, PosternError, "archived");
  await run(`alter table ${names.project} rename old to archived`);
  await run(`drop table ${names.org}`);
  await assertRejects(check, PosternError, "there is none");
}, byCatalogue);

testRows("fields are in the policy's spelling, or as `columns` says", async (place, kind) => {
  const app = await openTrackerRows(place, kind);
  for (
    const [link, org, columns, expected] of [
      ["projectId", "orgId", {}, "id,orgId,name"],
      ["project_id", "org_id", {}, "id,org_id,name"],
      ["projectId", "tenant", { tenant: "org_id", title: "name" }, "id,tenant,title"],
    ]
  ) {
    const seen = [];
    const resources = { project: resource(), task: resource({ parents: { project: link } }) };
    const policy = definePolicy({ resources, baseline: { signedIn: ["task.view", "task.change"] } })
      .rules({
        "task.view": parent("project", where({ [org]: 2 })),
        "task.change": parent("project", (project) => seen.push(...Object.keys(project)) > 0),
      });
    const tables = { project: { name: app.names.project, columns }, task: app.names.task };
    const access = createAuthz({ policy, rows: rowsOf(app)(app.client, tables) }).for({ id: 1 });
    assert(await access.can("task.change", { id: 111, [link]: 11 }));
    assertEquals(`${seen.slice(0, 3)}`, expected);
    const listed = await app.list("task", await access.condition("task.view"));
    assertEquals(listed.map(({ id }) => id).sort(), [211, 221]);
  }
}, (kind, setup) => byCatalogue(kind) && local(kind, setup));

testRows(
  "rows are read through a transaction that holds the only connection",
  async (place, kind) => {
    const app = await openTrackerRows(place, kind, { client: { max: 1 } });
    const outer = createAuthz({ policy, rows: app.rows, store: await app.openStore() });
    await outer.grant({ to: { user: 1 }, roles: ["member"], on: { org: 2 } });
    const { withTransaction } = kind === "drizzle" ? drizzle : app.isPostgres ? postgres : sqlite;
    const move = `update ${app.names.project} set org_id = 2`;
    const work = async (authz, tx) => {
      if (tx.sql?.exec) tx.sql.exec(move);
      else {await (tx.execute ?? tx.unsafe ?? tx.query?.call?.bind(tx.query, tx) ?? tx.run ??
          tx.exec)
          .call(tx, move);}
      assert(await authz.for({ id: 1 }).can("task.view", TASK));
      assert(
        await createAuthz({ policy, rows: app.rows }).for(memberOf({ org: 2 })).can(
          "task.view",
          TASK,
        ),
      );
      throw new Error("Undone");
    };
    await assertRejects(() => withTransaction(outer, work), Error, "Undone");
    assertEquals(await outer.for({ id: 1 }).can("task.view", TASK), false);
  },
  (kind, setup) => inSql(kind) && local(kind, setup),
);

testRows(
  "records find their parents through rows, and join them where they can",
  async (place, kind) => {
    const app = await openTrackerRows(place, kind);
    const authz = createAuthz({ policy, rows: app.rows });
    const schema = v.object({ projectId: v.number(), title: v.string() });
    const condition = await authz.for(memberOf({ org: 2 })).condition("task.view");
    const recordsIn = (table) =>
      createRecords({ table, schema, id: "serial", authz, resource: "task" });
    const listed = async (records) =>
      (await records.list({ where: condition }).toArray()).map(({ id }) => id);
    const apart = recordsIn(memoryTable());
    for (const { id, ...task } of await app.all("task")) await apart.create(task, { set: { id } });
    assertEquals(await listed(apart), [211]);
    if (kind === "memory") return;
    const beside = recordsIn(
      (app.isPostgres ? postgres.postgresTable : sqlite.sqliteTable)(app.client, app.names.task),
    );
    assertEquals(await listed(beside), [211]);
    app.statements.length = 0;
    assertEquals([await beside.count(condition), app.statements.length], [1, 1]);
  },
);

testRows("Drizzle's rows come from the primary, past its cache", async (place, kind) => {
  const asked = [];
  const cache = {
    strategy: () => "all",
    get: (key) => void asked.push(key),
    put() {},
    onMutate() {},
  };
  const { db, tables, all } = await openTrackerRows(place, kind, { config: { cache } });
  const rows = drizzle.drizzleRows(withReplicas(db, [{}]), tables);
  assert(await createAuthz({ policy, rows }).for(memberOf({ org: 1 })).can("task.view", TASK));
  assertEquals(asked, []);
  await all("org");
  // 1.0 has no cache.
  assertEquals(asked.length, IS_DRIZZLE_1 ? 0 : 1);
}, (kind, setup) => kind === "drizzle" && setup !== "sqlite");

testRows(
  "a check sees a custom type as Drizzle maps it, and a list refuses it",
  async (place, kind) => {
    const money = (t) =>
      t.customType({ dataType: () => "integer", fromDriver: (cents) => Number(cents) / 100 })();
    const app = await openRows(place, kind, {
      tables: { order: { id: "id", price: [money, money] }, line: { id: "id", orderId: "id" } },
      data: { order: [{ id: 1, price: 450 }, { id: 2, price: 550 }] },
    });
    const policy = definePolicy({
      resources: { order: resource(), line: resource({ parents: { order: "orderId" } }) },
      baseline: { anyone: ["line.view"] },
    }).rules({ "line.view": parent("order", where({ price: { lt: 5 } })) });
    const access = createAuthz({ policy, rows: app.rows }).for(null);
    const lines = [1, 2].map((id) => ({ id, orderId: id }));
    assertEquals(await access.filter("line.view", lines), [lines[0]]);
    const condition = await access.condition("line.view");
    await assertRejects(() => app.list("line", condition), PosternError, "access.filter()");
  },
  (kind) => kind === "drizzle",
);
