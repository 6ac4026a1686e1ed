/* Lists through roles and parents, against joins on a table of members that the app keeps itself. */
import type { Sql } from "postgres";
import { anyOf, createAuthz, definePolicy, hasRole, parent, resource, where } from "@postern/authz";
import { toSql } from "@postern/authz/postgres";
import type { Database } from "./databases.ts";
import { expectSame, type Figure, race, repeating, scatter, within } from "./measure.ts";
import { tenantStore } from "./tenants.ts";

const base = definePolicy({
  resources: {
    org: resource<{ id: number }>(),
    project: resource<{ id: number; orgId: number; private: boolean }>({
      parents: { org: "orgId" },
    }),
    task: resource<{ id: number; projectId: number }>({ parents: { project: "projectId" } }),
    folder: resource<{ id: number; parentId: number | null }>({ parents: { folder: "parentId" } }),
    file: resource<{ id: number; folderId: number }>({ parents: { folder: "folderId" } }),
  },
  roles: { viewer: ["project.view", "task.view", "file.view"], admin: ["viewer"] },
});
const ruled = base.rules({
  "project.view": anyOf(where({ private: false }), hasRole("admin")),
  "task.view": parent("project", "project.view"),
});
const tables = { project: "projects", folder: "folders" };

/**
 * 10,000 organisations, 100,000 projects and 1,000,000 tasks, interleaved as they are when tenants
 * write side by side. Of 1,000,000 roles, each user has four and the consultant 1,000. There are
 * 3,000 chains of folders 30 deep, with three files in each folder.
 */
export async function loadTenants(database: Database): Promise<void> {
  await tenantStore(database);
  await database.sql!.unsafe(`
    create table projects as select id, 1 + id % 10000 as org_id, id % 7 = 0 as private
      from generate_series(1, 100000) id;
    create table tasks as select id, (1 + id::int8 * 7919 % 100000)::int as project_id,
      md5(id::text) as title from generate_series(1, 1000000) id;
    create table members as select user_id collate "default", object_id::int as org_id,
      substr(action, 6) as role from tenants.grants where resource = 'org';
    create table folders as select id, case when id > 3000 then id - 3000 end as parent_id
      from generate_series(1, 90000) id;
    create table files as select id, 1 + id % 90000 as folder_id, md5(id::text) as name
      from generate_series(1, 270000) id;
    create table folder_members as select 'filer' || n as user_id, n as folder_id
      from generate_series(1, 3000) n;
    alter table projects add primary key (id); create index on projects (org_id);
    alter table tasks add primary key (id); create index on tasks (project_id);
    alter table members add primary key (user_id, org_id);
    alter table folders add primary key (id); create index on folders (parent_id);
    alter table files add primary key (id); create index on files (folder_id);
    alter table folder_members add primary key (user_id, folder_id)`);
  await database.settle();
}

type Query = (sql: Sql, user: string) => PromiseLike<readonly unknown[]>;

const TASKS: Query = (sql, user) =>
  sql`select t.* from tasks t join projects p on p.id = t.project_id
    join members m on m.org_id = p.org_id where m.user_id = ${user} order by t.id limit 50`;

/**
 * For someone who reaches much of the table, it is faster to walk it in order. It is not prepared,
 * because the plan that Postgres would settle on for all users is far slower for this one.
 */
const TASKS_IN_ORDER: Query = (sql, user) =>
  sql.unsafe(
    `select * from tasks t where (
      select true from projects p join members m on m.org_id = p.org_id
      where p.id = t.project_id and m.user_id = $1
    ) order by id limit 50`,
    [user],
  );

const OPEN_TASKS: Query = (sql, user) =>
  sql`select t.* from tasks t join projects p on p.id = t.project_id
    join members m on m.org_id = p.org_id
    where m.user_id = ${user} and (not p.private or m.role = 'admin') order by t.id limit 50`;

const FILES: Query = (sql, user) =>
  sql`select * from files where folder_id = any(array(
    with recursive mine(id) as (
      select folder_id from folder_members where user_id = ${user}
      union select f.id from folders f join mine on f.parent_id = mine.id
    ) table mine
  )) order by id limit 50`;

const anyUser = (turn: number) => `user${scatter(turn % 64, 0, 249_000)}`;
const anyFiler = (turn: number) => `filer${1 + scatter(turn % 64, 0, 3000)}`;

export const CASES = [
  ["First page of my tasks: roles in 4 of 10,000 organisations", base, "task", anyUser, TASKS],
  ["…but for private projects", ruled, "task", anyUser, OPEN_TASKS],
  ["…with roles in 1,000 organisations", base, "task", () => "consultant", TASKS_IN_ORDER],
  ["First page of my files: folders 30 deep", base, "file", anyFiler, FILES],
] as const;

export async function roleLists(database: Database): Promise<Figure[]> {
  const sql = database.sql!;
  const figures = [];
  for (const [work, policy, kind, userOf, byHand] of CASES) {
    const authz = createAuthz({ policy, store: database.store("tenants") });
    const conditionOf = (turn: number) => authz.for({ id: userOf(turn) }).condition(`${kind}.view`);
    const page = (visible: Awaited<ReturnType<typeof conditionOf>>) =>
      sql`select * from ${sql(`${kind}s`)} where ${toSql(sql, visible, { tables })}
        order by id limit 50`;
    const ready = await Promise.all(Array.from({ length: 64 }, (_, turn) => conditionOf(turn)));
    for (let turn = 0; turn < 10; turn++) {
      expectSame(work, {
        "by hand": await byHand(sql, userOf(turn)),
        Postern: await page(ready[turn]!),
      });
    }
    const times = await race({
      whole: repeating(async (turn) => await page(await conditionOf(turn))),
      query: repeating((turn) => page(ready[turn % 64]!)),
      byHand: repeating((turn) => byHand(sql, userOf(turn))),
    });
    figures.push(
      within(work, times.whole, "by hand", times.byHand, 1.5),
      within(
        "…the query alone, without the store's read",
        times.query,
        "by hand",
        times.byHand,
        1.5,
      ),
    );
  }
  return figures;
}
