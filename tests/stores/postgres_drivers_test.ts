import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import pg from "pg";
import * as v from "valibot";
import { createRecords, PosternError } from "@postern/authz";
import { postgresStore, postgresTable, toSql, withTransaction } from "@postern/authz/postgres";
import { VIEW, world } from "../support/directory.ts";
import { tick } from "../support/fixtures.ts";
import { schema, tableOn } from "../support/records.ts";
import { POSTGRES_DRIVERS, testOn } from "../support/stores.ts";

const grantTo = (user) => ({ to: { user }, permissions: VIEW });
const send = (tx, text) => tx.query ? tx.query(text) : tx.unsafe(text);

/** A world whose hooks note the users that they hear of. */
function listening({ store }) {
  const [changed, written] = [[], []];
  const writer = { write: (entries) => written.push(...entries) };
  const onChange = ({ grants }) => changed.push(Number(grants[0].to.user));
  return { ...world(store, { onChange, journal: { writers: [store, writer] } }), changed, written };
}

testOn(POSTGRES_DRIVERS, "withTransaction commits the app's writes with its own", async (place) => {
  const storage = await place.open({ client: { max: 1 } });
  const { authz, viewers, changed } = listening(storage);
  const attempt = (fails) =>
    withTransaction(authz, async (authz, tx) => {
      await send(tx, `create table ${storage.name}.made ()`);
      const results = await Promise.allSettled([
        authz.grant(grantTo(1)),
        authz.groups.addMember("none", 1),
        authz.journal.record({ action: "import" }),
        authz.groups.addMember("none", 2),
        authz.grant(grantTo(2)),
      ]);
      assertEquals(changed, []);
      if (fails) throw new Error("changed my mind");
      return results.map(({ status }) => status === "fulfilled");
    });
  await assertRejects(() => attempt(true), Error, "changed my mind");
  assertEquals([changed, await viewers([1, 2], 1)], [[], []]);
  assertEquals(await attempt(false), [true, false, true, false, true]);
  assertEquals([changed, await viewers([1, 2], 1)], [[1, 2], [1, 2]]);
  assertEquals((await authz.journal.query()).entries.length, 3);
});

testOn(POSTGRES_DRIVERS, "no hook hears of a write that a savepoint took back", async (place) => {
  const storage = await place.open();
  const { authz: outer, viewers, changed, written } = listening(storage);
  await tableOn(storage, "products");
  await withTransaction(outer, async (authz, tx) => {
    const table = postgresTable(tx, `${storage.name}.products`, { columns: { name: "title" } });
    const products = createRecords({ table, schema, id: "serial", authz, resource: "product" });
    await authz.grant(grantTo(1));
    await send(tx, "savepoint a");
    await authz.grant(grantTo(2));
    await send(tx, "savepoint b");
    await authz.grant(grantTo(3));
    await send(tx, "rollback to b");
    await authz.grant(grantTo(4));
    await send(tx, "release a; savepoint c; savepoint d");
    await authz.grant(grantTo(5));
    await authz.journal.record({ action: "import" });
    await products.create({ name: "Rope" });
    await send(tx, "release d; rollback to c");
    for (const nested of [tx.savepoint, tx.begin].filter(Boolean)) {
      const undone = () => authz.grant(grantTo(6)).then(() => Promise.reject(new Error("no")));
      await assertRejects(() => nested(undone), Error, "no");
    }
    if (tx.rollback) await tx.begin((inner) => authz.grant(grantTo(7)).then(inner.rollback));
  });
  assertEquals([changed, await viewers([1, 2, 3, 4, 5, 6, 7], 1)], [[1, 2, 4], [1, 2, 4]]);
  assertEquals([written.length, written], [3, (await outer.journal.query()).entries.reverse()]);
});

testOn(POSTGRES_DRIVERS, "a transaction that swallowed a failure does not pass", async (place) => {
  const { authz, viewers, changed } = listening(await place.open());
  for (const writes of [true, false]) {
    await assertRejects(() =>
      withTransaction(authz, async (authz, tx) => {
        if (writes) await authz.grant(grantTo(1));
        await send(tx, "select 1 / 0").catch(() => {});
      })
    );
  }
  assertEquals([changed, await viewers([1], 1)], [[], []]);
});

testOn(POSTGRES_DRIVERS, "the authz of a transaction ends with it", async (place) => {
  const { authz, viewers } = world((await place.open()).store);
  const kept = await withTransaction(authz, (authz) => Promise.resolve(authz));
  await assertRejects(() => kept.grant(grantTo(1)), PosternError, "has ended");
  await assertRejects(() => kept.for({ id: 1 }).can(VIEW[0]), PosternError, "has ended");
  assertEquals(await viewers([1], 1), []);
});

testOn(["pg"], "a pg client writes only inside a transaction, which is joined", async (place) => {
  const { name, store } = await place.open();
  const client = new pg.Client({ connectionString: place.url });
  await client.connect();
  place.later(() => client.end());
  const [inside, outside] = [world(postgresStore(client, { schema: name })), world(store)];
  await assertRejects(() => inside.authz.grant(grantTo(1)), PosternError, "pass a Pool");
  for (const [end, expected] of [["rollback", []], ["commit", [1, 2]]]) {
    await client.query("begin");
    await Promise.all([1, 2].map((user) => inside.authz.grant(grantTo(user))));
    assertEquals([await inside.viewers([1], 1), await outside.viewers([1], 1)], [[1], []]);
    await client.query(end);
    assertEquals(await outside.viewers([1, 2], 1), expected);
  }
  assertThrows(() => toSql(client, {}), PosternError, "toSqlText");
  assertThrows(() => postgresStore(place.url.slice(0, 8)), PosternError, "or a pg Pool");
});

testOn(["pg"], "a connection that the server ends fails one write, not the app", async (place) => {
  const { authz, viewers } = world((await place.open({ client: { max: 1 } })).store);
  await assertRejects(() =>
    withTransaction(authz, async (authz, tx) => {
      await authz.grant(grantTo(1));
      await tx.query("set local idle_in_transaction_session_timeout = 1");
      await new Promise((resolve) => tx.once("end", resolve));
      await tick();
    })
  );
  await authz.grant(grantTo(2));
  assertEquals(await viewers([1, 2], 1), [2]);
});

const NOON = new Date("2026-07-01T12:00:00.120Z");
const TEXTS = ["", "NULL", 'a "b", {c}\\', "é\n", null];
const COLUMNS = {
  zoned: ["timestamptz", v.date(), NOON],
  plain: ["timestamp", v.date(), NOON],
  day: ["date", v.date(), new Date("2026-07-01")],
  times: ["timestamptz[]", v.array(v.date()), [new Date("1800-01-01"), new Date("+012026-01-01")]],
  ancient: ["timestamp", v.date(), new Date("-000043-03-15")],
  texts: ["text[]", v.array(v.nullable(v.string())), TEXTS],
  grid: ["int[]", v.array(v.array(v.number())), [[1, 2], [3, 4]]],
  flags: ["bool[]", v.array(v.boolean()), [true, false]],
  none: ["uuid[]", v.array(v.string()), []],
  mood: ["SCHEMA.mood", v.picklist(["{calm}"]), "{calm}"],
  moods: ["SCHEMA.mood[]", v.array(v.string()), ["{calm}", "glad"]],
  keys: ["jsonb", v.any(), { snake_case: { camelCase: [1] } }],
  list: ["jsonb", v.array(v.string()), ["a", "b"]],
  word: ["jsonb", v.string(), "7"],
  documents: ["jsonb[]", v.array(v.any()), [{ a: '"' }, "b"]],
  large: ["int8", v.bigint(), 2n ** 62n + 1n],
  price: ["numeric", v.number(), 12.5],
  ratio: ["float8", v.number(), 1e-7],
};

testOn(POSTGRES_DRIVERS, "records keep their values, whatever the time zones", async (place) => {
  const zone = Deno.env.get("TZ");
  Deno.env.set("TZ", "America/St_Johns");
  place.later(() => zone ? Deno.env.set("TZ", zone) : Deno.env.delete("TZ"));
  assertEquals(NOON.getTimezoneOffset(), 150);
  const { sql, driver = sql, name } = place.connect({ client: { max: 1 } });
  const pick = (at) => Object.fromEntries(Object.entries(COLUMNS).map(([k, one]) => [k, one[at]]));
  const columns = Object.entries(pick(0)).map(([column, type]) => `${column} ${type}`);
  await send(
    driver,
    `set timezone = 'Asia/Kolkata'; create schema SCHEMA;
    create type SCHEMA.mood as enum ('{calm}', 'glad');
    create table SCHEMA.rows (id uuid primary key, ${columns})`.replaceAll("SCHEMA", name),
  );
  const table = postgresTable(driver, `${name}.rows`);
  const rows = createRecords({ table, schema: v.partial(v.object(pick(1))) });
  const created = await rows.create(pick(2));
  const updated = await rows.update((await rows.create({})).id, pick(2));
  for (const row of [created, updated, await rows.get(created.id)]) {
    assertEquals(row, { ...pick(2), id: row.id });
  }
  const stored = await sql`select distinct plain::text, day::text, word::text from ${
    sql(name)
  }.rows`;
  assertEquals([...stored], [{ plain: "2026-07-01 12:00:00.12", day: "2026-07-01", word: '"7"' }]);
});
