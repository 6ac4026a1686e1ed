import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { allOf, anyOf, granted, inGroup, not, PosternError, where } from "@postern/authz";
import { postgresStore, toSql, toSqlText } from "@postern/authz/postgres";
import { VIEW, world } from "../support/directory.ts";
import { policyWith, ruled } from "../support/fixtures.ts";
import { seeded } from "../support/random.ts";
import { randomHistory, USERS } from "../support/random_history.ts";
import { build, randomFields, randomRule } from "../support/random_rules.ts";
import { appDatabase, uuid } from "../support/sql_lists.ts";
import { testOn } from "../support/stores.ts";

const idsWhere = async (sql, condition, options) =>
  (await sql`select id from items where ${toSql(sql, condition, options)} order by id`).map((r) =>
    r.id
  );

testOn(
  ["memory", "postgres", "redis"],
  "SQL selects exactly the rows that can allows",
  async (place) => {
    const sql = appDatabase(place);
    // A collation that orders text differently from a check, where the server has one.
    const [icu] = await sql`select collname from pg_collation where collname = 'und-x-icu'`;
    await sql`create temp table items (
    id int primary key, stock int, state text collate ${sql(icu?.collname ?? "C")}, published bool,
    due_at timestamptz, tags text[]
  )`;
    const tally = { shown: 0, hidden: 0 };
    for (let seed = 0; seed < 4; seed++) {
      const random = seeded(seed);
      await sql`truncate items`;
      for (let id = 1; id <= 20; id++) {
        await sql`insert into items ${sql({ id, ...randomFields(random) })}`;
      }
      await sql`update items set due_at = due_at + interval '700 microseconds' where id % 2 = 0`;
      const rows = await sql`select * from items order by id`;
      const options = place.kind === "postgres" ? { sharedDatabase: seed % 2 === 0 } : {};
      const w = world((await place.open({ options })).store);
      const { step } = randomHistory(random, w);
      await w.groups.create({ id: "sales", name: "Sales" });
      await w.groups.addMembers("sales", ["u1", { user: "u2", roles: ["lead"] }]);
      for (let turn = 0; turn < 40; turn++) {
        await step();
        const rule = build(randomRule(random, { callbacks: false }));
        const rules = random.chance(0.2)
          ? {}
          : { [VIEW[0]]: random.chance(0.2) ? anyOf(rule, granted()) : rule };
        const baseline = random.pick([{ anyone: VIEW }, { signedIn: VIEW }, {}]);
        const policy = policyWith(rules, { baseline, universalRules: random.chance(0.5) });
        const { authz } = world(w.store, { policy, now: () => w.clock.now });
        for (const id of USERS) {
          const user = random.chance(0.1) ? null : {
            id,
            active: random.chance(0.95),
            superuser: random.chance(0.1),
            ...randomFields(random),
          };
          const expected = (await authz.for(user).filter(VIEW[0], rows)).map((row) => row.id);
          const condition = structuredClone(await authz.for(user).condition(VIEW[0]));
          assertEquals(
            await idsWhere(sql, condition),
            expected,
            `seed ${seed}, turn ${turn}, ${id}`,
          );
          tally.shown += expected.length;
          tally.hidden += rows.length - expected.length;
        }
      }
    }
    assert(tally.shown > 2500 && tally.hidden > 2500, JSON.stringify(tally));
  },
);

const KEY_TYPES = {
  int2: ["n", 7],
  int4: ["n", 7],
  int8: ["n + 9007199254740992", "9007199254740999"],
  text: ["'k' || n", "k7"],
  "varchar(8)": ["'k' || n", "k7"],
  uuid: ["('abcdef00-0000-4000-a000-' || lpad(n::text, 12, '0'))::uuid", uuid(7)],
};
const MISFITS = [
  "008",
  "+9",
  " 10",
  "1e1",
  "x",
  "9".repeat(30),
  "-0",
  "k1234567890",
  `{${uuid(8)}}`,
];

testOn(
  ["postgres", "memory"],
  "keys of every type keep their index, whatever ids are granted",
  async (place) => {
    const sql = appDatabase(place);
    for (const [type, [expression, id]] of Object.entries(KEY_TYPES)) {
      await sql.unsafe(`create temp table items (id ${type} primary key, owner int, pad text);
      insert into items select ${expression}, n, repeat('x', 100) from generate_series(1, 10000) n;
      create index on items (owner); analyze items`);
      const { store } = await place.open();
      const to = { user: "buyer" };
      await world(store).authz.grantMany(
        [id, ...MISFITS].map((object) => ({ to, permissions: VIEW, object })),
      );
      const either = policyWith({ [VIEW[0]]: anyOf(where({ owner: -1 }), granted()) }, {
        baseline: { signedIn: VIEW },
      });
      for (const policy of [policyWith(), either]) {
        const condition = await world(store, { policy }).authz.for({ id: "buyer" }).condition(
          VIEW[0],
        );
        assertEquals(JSON.stringify(condition).includes("storedGrants"), place.kind === "postgres");
        assertEquals(await idsWhere(sql, condition), [id], type);
        assertEquals((await idsWhere(sql, not(condition))).length, 9999, type);
        const plan =
          (await sql`explain select * from items where ${toSql(sql, condition)}`.values()).join(
            "\n",
          );
        assert(
          /Index Scan (using|on) items_pkey/.test(plan) && !plan.includes("Seq Scan on items"),
          plan,
        );
      }
      await sql`drop table items`;
    }
  },
);

testOn(["postgres"], "names are quoted and values are bound", async (place) => {
  const sql = appDatabase(place);
  await sql`create temp table items (id int, "odd ""name""; --" text, html_url text, owner int8, price numeric)`;
  await sql`insert into items values (1, ${"'; --"}, 'a', 7, 1.5), (2, ${"\ufffd"}, 'b', 8, 2)`;
  const columns = { odd: 'odd "name"; --', link: "items.html_url" };
  const many = Array.from({ length: 70_000 }, (_, index) => index + 8);
  const cases = [
    [{ odd: "'; --" }, [1]],
    [{ odd: "\ud800" }, []],
    [{ odd: { ne: "\0" } }, [1, 2]],
    [{ htmlURL: "b", link: "b" }, [2]],
    [{ owner: "7" }, [1]],
    [{ owner: "007" }, []],
    [{ owner: { ne: "not a number" } }, [1, 2]],
    [{ owner: { in: [...many, null] } }, [2]],
    [{ id: { lt: 1.5 }, price: 1.5 }, [1]],
    [{ id: { lt: 2n ** 70n } }, [1, 2]],
  ];
  for (const [fields, expected] of cases) {
    assertEquals(await idsWhere(sql, where(fields), { columns, table: "items" }), expected);
  }
  const { text, values } = toSqlText(where({ owner: 7 }), { table: "p", firstParameter: 2 });
  const rows = await sql.unsafe(`select id from items p where id >= $1 and ${text}`, [
    1,
    ...values,
  ]);
  assertEquals([...rows], [{ id: 1 }]);
  await assertRejects(() => idsWhere(sql, where({ id: { lte: "3" } })), Error, "integer");
  assertThrows(() => toSql(sql, where({ ["x".repeat(64)]: 1 })), PosternError, "63 bytes");
});

Deno.test("no access gives FALSE, and a superuser TRUE", async () => {
  const text = async (user) => toSqlText(await ruled({}).for(user).condition("supplier.add")).text;
  const users = [null, { id: 1 }, { id: 1, superuser: true, active: false }, {
    id: 1,
    superuser: true,
  }];
  assertEquals(await Promise.all(users.map(text)), ["FALSE", "FALSE", "FALSE", "TRUE"]);
});

Deno.test("a rule that needs a callback has no condition", async () => {
  const access = ruled({ [VIEW[0]]: allOf(where({ a: 1 }), not(() => true)) }).for({ id: 1 });
  const error = await assertRejects(
    () => access.condition(VIEW[0]),
    PosternError,
    '"product.view"',
  );
  assert(error.message.includes("filter()"));
});

Deno.test("a condition that still needs a user is refused as SQL", () => {
  for (const condition of [granted(), inGroup("a"), where({ a: () => 1 }), anyOf(() => true)]) {
    assertThrows(() => toSqlText(condition), PosternError, "access.condition");
  }
  assertThrows(() => toSqlText(Promise.resolve(allOf())), PosternError, "a promise");
  assertThrows(() => postgresStore({}), PosternError, "postgres.js client");
});

testOn(["postgres"], "a list refuses a store of another format, as a check does", async (place) => {
  const { sql, store, name } = await place.open();
  const policy = policyWith({ [VIEW[0]]: granted() }, { baseline: { signedIn: VIEW } });
  const condition = await world(store, { policy }).authz.for({ id: 1 }).condition(VIEW[0]);
  await sql`update ${sql(name)}.state set format = 99`;
  const list = async () =>
    await sql`select from generate_series(1, 3) id where ${toSql(sql, condition)}`;
  await assertRejects(list, Error, "needs store format");
});
