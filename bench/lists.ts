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
import { toSql } from "@postern/authz/postgres";
import type { Database } from "./databases.ts";
import { type Item, load } from "./dataset.ts";
import { expectSame, type Figure, race, repeating, scatter, within } from "./measure.ts";
import type { Member } from "./workload.ts";

const base = { user: userType<Member>(), resources: { product: resource<Item>() } };
const ruled = definePolicy({ ...base, baseline: { signedIn: ["product.view"] } }).rules({
  "product.view": allOf(
    where({ tenant: (user) => user.tenant }),
    anyOf(where({ published: true }), where({ createdBy: (user) => user.id }), granted()),
  ),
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

export async function lists(database: Database): Promise<Figure[]> {
  const sql = database.sql!;
  const { store } = await load(database, "full_size", 1);
  await sql`create table if not exists products as select id::int8, 'tenant' || id % 20 as tenant,
    id % 7 < 2 as published, 'user' || id % 100000 as created_by, md5(id::text) as name
    from generate_series(1, 1000000) id`;
  await sql`create unique index if not exists products_key on products (id)`;
  await sql`create index if not exists products_by_tenant on products (tenant, id)`;
  await database.settle();

  const userOf = (turn: number) => ({
    id: `user${scatter(turn % 64, 0, 100_000)}`,
    tenant: `tenant${turn % 20}`,
  });
  const cases = [
    [
      "First page of 50 from 1,000,000 rows: same tenant, and published, mine or granted",
      ruled,
      RULED_BY_HAND,
    ],
    ["…with nothing but grants on objects", definePolicy(base), GRANTED_BY_HAND],
  ] as const;
  const figures = [];
  for (const [work, policy, byHand] of cases) {
    const authz = createAuthz({ policy, store });
    const postern: Query = async (sql, user) => {
      const visible = toSql(sql, await authz.for(user).condition("product.view"));
      return await sql`select * from products where ${visible} order by id limit 50`;
    };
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
