import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { PosternError } from "@postern/authz";
import { postgresStore, withTransaction } from "@postern/authz/postgres";
import { VIEW, world } from "../support/directory.ts";
import { startProxy } from "../support/proxy.ts";
import { testOn } from "../support/stores.ts";

const test = (name, run) => testOn(["postgres"], name, run);
const grant = { to: { user: 1 }, permissions: VIEW };

test("a store on the caller's transaction commits and rolls back with it", async (place) => {
  const { sql, store, name: schema } = await place.open();
  const outside = world(store);
  const attempt = (fails) =>
    sql.begin(async (tx) => {
      const inside = world(postgresStore(tx, { schema }));
      const results = await Promise.allSettled([
        inside.authz.grant(grant),
        inside.groups.addMember("none", 1),
        inside.groups.create({ id: "a", name: "A" }),
      ]);
      assertEquals(results.map(({ status }) => status), ["fulfilled", "rejected", "fulfilled"]);
      assertEquals([await inside.viewers([1], 1), await outside.viewers([1], 1)], [[1], []]);
      assertThrows(() => world(inside.store, { onChange() {} }), PosternError, "withTransaction");
      if (fails) throw new Error("changed my mind");
    });
  await assertRejects(() => attempt(true), Error, "changed my mind");
  assertEquals(await outside.groups.get("a"), null);
  await attempt(false);
  assertEquals(await outside.viewers([1], 1), [1]);
});

test("withTransaction holds onChange back until the commit", async (place) => {
  const seen = [];
  const w = world((await place.open()).store, { onChange: ({ type }) => seen.push(type) });
  const attempt = (end) =>
    withTransaction(w.authz, async (authz, tx) => {
      await authz.grant(grant);
      assertEquals(seen, []);
      return await end(tx);
    });
  await assertRejects(() => attempt(() => Promise.reject(new Error("no"))), Error, "no");
  await attempt((tx) => tx.rollback());
  assertEquals([seen, await w.viewers([1], 1)], [[], []]);
  assertEquals(await attempt(() => ["result"]), ["result"]);
  assertEquals([seen, await w.viewers([1], 1)], [["grant"], [1]]);
});

test("a caller's old snapshot cannot make a cycle", async (place) => {
  const { sql, store, name: schema } = await place.open();
  const outside = world(store);
  await outside.tree("a", "b");
  await assertRejects(
    () =>
      sql.begin("isolation level repeatable read", async (tx) => {
        await tx`select 1`;
        await outside.groups.move("a", "b");
        await world(postgresStore(tx, { schema })).groups.move("b", "a");
      }),
    PosternError,
    "could not serialize",
  );
});

test("no statement takes an advisory lock, and every read calls now()", async (place) => {
  const proxy = await startProxy(place.url);
  place.later(() => proxy.close());
  proxy.sent = "";
  const w = world((await place.open({ url: proxy.url })).store);
  await w.tree("a");
  await w.authz.assign({ resource: "product", object: 1, group: "a" });
  await w.viewers(["a"], 1);
  await w.authz.holders({ permission: VIEW[0], object: 1 });
  const reads = proxy.sent.split("\0").filter((text) => /^select (?!set_config)/.test(text));
  assert(reads.length > 5 && !/advisory/i.test(proxy.sent));
  assertEquals(reads.filter((text) => !text.includes("now()")), []);
});

test("a check reads no more pages among many rows than among few", async (place) => {
  const { sql, store, name } = await place.open({ client: { max: 1 } });
  const w = world(store);
  await w.tree("a", "a/b");
  await w.authz.assign({ resource: "product", object: 1, group: "b" });
  const pages = async () => {
    await w.viewers(["b"], 1);
    const [[[{ Plan }]]] = await sql`explain (analyze, buffers, format json)
      select ${sql(name)}.holdings('b', true, true, '{product}', '{1}')`.values();
    return Plan["Shared Hit Blocks"] + Plan["Shared Read Blocks"];
  };
  const few = await pages();
  const many = Array.from({ length: 10_000 }, (_, index) => index + 2);
  await w.groups.addMembers("b", many);
  await w.authz.grantMany(many.flatMap((id) => [
    { to: { user: id }, permissions: VIEW, object: 1 },
    { to: { user: id }, permissions: VIEW },
    { to: { group: "b" }, permissions: VIEW, object: id },
    { to: { user: "b" }, permissions: VIEW, object: id },
  ]));
  // Three times, since each index is now three levels deep instead of one.
  for (const analyzed of [false, true]) {
    if (analyzed) await sql`analyze ${sql(name)}.grants, ${sql(name)}.memberships`;
    const now = await pages();
    assert(now <= few * 3, `${few} pages became ${now}`);
  }
});
