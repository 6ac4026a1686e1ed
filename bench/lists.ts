/* Lists by stored grants, and through folders, on Postgres. */
import type { Sql } from "postgres";
import {
  allOf,
  anyOf,
  createAuthz,
  definePolicy,
  granted,
  resource,
  userType,
  where,
} from "@postern/authz";
import { postgresRows, toSql } from "@postern/authz/postgres";
import type { Database } from "./databases.ts";
import { type Item, load } from "./dataset.ts";
import { expectSame, type Figure, race, repeating, scatter, within } from "./measure.ts";
import { tenantStore } from "./tenants.ts";
import type { Member } from "./workload.ts";

const base = { user: userType<Member>(), resources: { product: resource<Item>() } };
const ruled = definePolicy({ ...base, baseline: { signedIn: ["product.view"] } }).rules({
  "product.view": allOf(
    where({ tenant: (user) => user.tenant }),
    anyOf(where({ published: true }), where({ createdBy: (user) => user.id }), granted()),
  ),
});

const filing = definePolicy({
  user: userType<Member>(),
  resources: {
    folder: resource<{ id: number; parentId: number | null }>({ parents: { folder: "parentId" } }),
    file: resource<{ id: number; folderId: number }>({ parents: { folder: "folderId" } }),
  },
  roles: { viewer: ["file.view"] },
});

type Query = (sql: Sql, user: Member) => PromiseLike<readonly unknown[]>;

// These know the key's type and that every id fits it, and use the store's own function for reach.
const RULED_BY_HAND: Query = (sql, { id, tenant }) =>
  sql`select * from products where tenant = ${tenant} and (published or created_by = ${id} or id in (
    select full_size.granted_objects(${id}, 'product', 'view', now())::int8
  )) order by id limit 50`;

const GRANTED_BY_HAND: Query = (sql, { id }) =>
  sql`select * from products where id = any(array(
    select nullif(object, '')::int8 from full_size.granted_objects(${id}, 'product', 'view', now()) object
  )) order by id limit 50`;

const FILES_BY_HAND: Query = (sql, { id }) =>
  sql`select * from files where folder_id = any(array(
    with recursive mine(id) as (
      select folder_id from folder_members where user_id = ${id}
      union select f.id from folders f join mine on f.parent_id = mine.id
    ) table mine
  )) order by id limit 50`;

/** There are 3,000 chains of folders 30 deep, with three files in each folder. */
const TABLES = `
  create table products as select id::int8, 'tenant' || id % 20 as tenant,
    id % 7 < 2 as published, 'user' || id % 100000 as created_by, md5(id::text) as name
    from generate_series(1, 1000000) id;
  create table folders as select id, case when id > 3000 then id - 3000 end as parent_id
    from generate_series(1, 90000) id;
  create table files as select id, 1 + id % 90000 as folder_id, md5(id::text) as name
    from generate_series(1, 270000) id;
  create table folder_members as select 'filer' || n as user_id, n as folder_id
    from generate_series(1, 3000) n;
  alter table products add primary key (id); create index on products (tenant, id);
  alter table folders add primary key (id); create index on folders (parent_id);
  alter table files add primary key (id); create index on files (folder_id);
  alter table folder_members add primary key (user_id, folder_id)`;

const anyUser = (turn: number) => ({
  id: `user${scatter(turn % 64, 0, 100_000)}`,
  tenant: `tenant${turn % 20}`,
});
const anyFiler = (turn: number) => ({ id: `filer${1 + scatter(turn % 64, 0, 3000)}`, tenant: "" });

export async function lists(database: Database): Promise<Figure[]> {
  const { sql } = database;
  if (!sql) return [];
  const { store } = await load(database, "full_size", 1);
  const filer = createAuthz({
    policy: filing,
    rows: postgresRows(sql, { folder: "folders", file: "files" }),
    store: await tenantStore(database),
  });
  await sql.unsafe(TABLES);
  await database.settle();

  function products(policy: typeof ruled): Query {
    const authz = createAuthz({ policy, rows: postgresRows(sql!, { product: "products" }), store });
    return async (sql, user) => {
      const visible = toSql(sql, await authz.for(user).condition("product.view"));
      return await sql`select * from products where ${visible} order by id limit 50`;
    };
  }
  const files: Query = async (sql, user) => {
    const visible = toSql(sql, await filer.for(user).condition("file.view"));
    return await sql`select * from files where ${visible} order by id limit 50`;
  };
  const cases = [
    [
      "First page of 50 from 1,000,000 rows: same tenant, and published, mine or granted",
      anyUser,
      products(ruled),
      RULED_BY_HAND,
    ],
    ["…with nothing but grants on objects", anyUser, products(definePolicy(base)), GRANTED_BY_HAND],
    ["First page of my files: folders 30 deep", anyFiler, files, FILES_BY_HAND],
  ] as const;
  const figures = [];
  for (const [work, userOf, postern, byHand] of cases) {
    for (let turn = 0; turn < 20; turn++) {
      expectSame(work, {
        "by hand": await byHand(sql, userOf(turn)),
        Postern: await postern(sql, userOf(turn)),
      });
    }
    const times = await race({
      postern: repeating((turn) => postern(sql, userOf(turn))),
      byHand: repeating((turn) => byHand(sql, userOf(turn))),
    });
    figures.push(within(work, times.postern, "by hand", times.byHand, 1.5));
  }
  return figures;
}
