/** `deno task bench:sqlite`: a stored check, with its read of the project, and a list on node:sqlite and on Miniflare's D1. */
import { DatabaseSync } from "node:sqlite";
import { createAuthz, definePolicy, resource } from "../mod.ts";
import { type SqliteClient, sqliteRows, sqliteStore, toSqlText } from "../src/stores/sqlite/mod.ts";
import { d1At, startD1 } from "../tests/support/d1.ts";
import { duration, expectSame, race, scatter } from "./measure.ts";

const [GRANTS, ORGS, PROJECTS, USERS] = [1_000_000, 10_000, 100_000, 250_000];

type Run = (text: string, ...values: (string | number)[]) => unknown[] | Promise<unknown[]>;

const policy = definePolicy({
  resources: {
    org: resource<{ id: number }>(),
    project: resource<{ id: number; orgId: number }>({ parents: { org: "orgId" } }),
    task: resource<{ id: number; projectId: number }>({ parents: { project: "projectId" } }),
  },
  roles: { member: ["project.view", "task.view"] },
});

const numbers = (count: number) =>
  `with recursive n(i) as (select 0 union all select i + 1 from n where i < ${count - 1})`;

/** Each user is a member of four organisations, one of which has the user's number. */
const DATA = [
  `${numbers(GRANTS)} insert into postern_grants
    select 'org', (i + i / ${USERS} * 2501) % ${ORGS}, 'u' || (i % ${USERS}), '', 'role.member',
      '', '', '', '', null, null from n`,
  "create table projects (id integer primary key, org_id integer)",
  "create table tasks (id integer primary key, project_id integer, title text)",
  `${numbers(PROJECTS)} insert into projects select i, i % ${ORGS} from n`,
  `${numbers(GRANTS)} insert into tasks select i, i % ${PROJECTS}, 'Task' from n`,
  "create index projects_by_org on projects (org_id)",
  "create index tasks_by_project on tasks (project_id)",
  "analyze",
];

const awaiting = (work: (user: number) => unknown) => {
  let turn = 0;
  return async (count: number) => {
    for (let left = count; left > 0; left--) await work(scatter(turn++, 1, USERS));
  };
};

async function measure(name: string, db: SqliteClient, run: Run): Promise<void> {
  const store = sqliteStore(db);
  await store.migrate();
  for (const text of DATA) {
    await run(text);
    // After a long statement workerd takes the connection for idle, and closes it.
    await new Promise((resolve) => setTimeout(resolve, 200));
  }
  const rows = sqliteRows(db, { project: "projects", task: "tasks" });
  const authz = createAuthz({ policy, rows, store });
  const check = (user: number) =>
    authz.for({ id: `u${user}` }).can("task.view", { id: user, projectId: user % PROJECTS });
  const keyRead = (user: number) =>
    run(
      "select * from postern_grants where resource = 'org' and object_id = ? and user_id = ?",
      `${user % ORGS}`,
      `u${user}`,
    );
  async function list(user: number): Promise<unknown[]> {
    const condition = await authz.for({ id: `u${user}` }).condition("task.view");
    const { text, values } = toSqlText(condition);
    return await run(`select * from tasks where ${text} order by id limit 50`, ...values);
  }
  const join = (user: number) =>
    run(
      `select t.* from postern_grants g cross join projects p on p.org_id = g.object_id
      cross join tasks t on t.project_id = p.id
      where g.user_id = ? and g.group_id = '' and g.resource = 'org' order by t.id limit 50`,
      `u${user}`,
    );
  expectSame("the check", { check: await check(7), read: (await keyRead(7)).length === 1 });
  expectSame("the list", { list: await list(7), join: await join(7) });
  for (const [what, ours, base] of [["check", check, keyRead], ["list", list, join]] as const) {
    const times = await race({ ours: awaiting(ours), base: awaiting(base) });
    console.log(
      `${name}: ${what} ${duration(times.ours)}, ${base.name} ${duration(times.base)}, ` +
        `ratio ${(times.ours / times.base).toFixed(1)}`,
    );
  }
}

const folder = await Deno.makeTempDir({ prefix: "postern-" });
let d1: Awaited<ReturnType<typeof startD1>> | undefined;
try {
  const db = new DatabaseSync(`${folder}/bench.db`);
  db.exec("pragma journal_mode = wal; pragma synchronous = off");
  const prepared = new Map<string, ReturnType<typeof db.prepare>>();
  await measure(
    "node:sqlite",
    db,
    (text, ...values) =>
      (prepared.get(text) ?? prepared.set(text, db.prepare(text)).get(text)!).all(...values),
  );
  db.close();
  d1 = await startD1();
  const binding = d1At(d1.url);
  await measure(
    "D1",
    binding,
    async (text, ...values) =>
      (await binding.batch([binding.prepare(text).bind(...values)]))[0]!.results,
  );
} finally {
  await d1?.stop();
  await Deno.remove(folder, { recursive: true });
}
