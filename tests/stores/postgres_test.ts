import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { PosternError } from "@postern/authz";
import { postgresStore, withTransaction } from "@postern/authz/postgres";
import { BRIEF_LIMIT, DEFINITION } from "../../src/storage/mod.ts";
import { VIEW, world } from "../support/directory.ts";
import { startProxy } from "../support/proxy.ts";
import { testOn } from "../support/stores.ts";
import { tracker } from "../support/tracker.ts";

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

/** The pages that a statement reads, once its functions have their plans. */
async function pagesOf(sql, text, values = []) {
  await sql.unsafe(text, values);
  const explain = `explain (analyze, buffers, format json) ${text}`;
  const [[[{ Plan }]]] = await sql.unsafe(explain, values).values();
  return Plan["Shared Hit Blocks"] + Plan["Shared Read Blocks"];
}

/** The pages may treble, since each index gets three levels deep instead of one. */
async function assertFlat(sql, tables, pages, grow) {
  const few = await pages();
  await grow();
  for (const analyzed of [false, true]) {
    if (analyzed) await sql.unsafe(`analyze ${tables}`);
    const many = await pages();
    assert(many.every((count, at) => count <= few[at] * 3), `${few} pages became ${many}`);
  }
}

test("checks and lists read no more pages among many rows than among few", async (place) => {
  const { sql, store, name } = await place.open({ client: { max: 1 } });
  const { authz, give } = tracker(store);
  await world(store).tree("a", "a/b");
  await authz.roles.create({ id: "clerk", label: "Clerk", of: { org: 1 }, gives: ["viewer"] });
  await give("alone", "clerk", { org: 1 });
  await authz.grant({ to: { group: "a", reach: "subtree" }, roles: ["clerk"], on: { org: 1 } });
  for (let id = 0; id < 20; id++) {
    await authz.groups.create({ id: `team${id}`, name: "Team", parent: "a" });
    await authz.groups.addMember(`team${id}`, "joiner");
  }
  for (let id = 0; id <= BRIEF_LIMIT; id++) {
    await authz.groups.create({ id: `club${id}`, name: "Club" });
    await authz.groups.addMember(`club${id}`, "clubber");
  }
  const check = (user) =>
    `('{${user}}', '{task}', '{1}', true, 'reached', '{org,project}', 'bounded')`;
  const calls = [
    ...["b", "alone", "joiner"].flatMap((user) => [
      `read_holdings${check(user)}`,
      `brief_holdings${check(user)}`,
      `covered_objects('{${user}}', 'org', '{view,role.admin}', now())`,
    ]),
    `brief_holdings('{clubber}', '{org}', '{1}', true, 'reached', '{org,project}', 'bounded')`,
  ];
  const pages = () => Promise.all(calls.map((call) => pagesOf(sql, `select ${name}.${call}`)));
  await assertFlat(
    sql,
    `${name}.grants, ${name}.memberships, ${name}.groups`,
    pages,
    () =>
      sql.unsafe(`
      insert into ${name}.groups select n, '', '', array[n], '', '', '', '', '{}', '', ''
      from generate_series(2, 5000) n;
      insert into ${name}.memberships select id, 'user' || name || id, '{}' from ${name}.groups;
      insert into ${name}.grants select g.*, '', '', '', '' from generate_series(2, 5000) i,
        lateral (select i::text) s(n), lateral (values
          ('task', '1', n, '', 'view'), ('task', '', n, '', 'view'), ('task', '', '', n, 'view'),
          ('task', n, 'b', '', 'view'), ('task', n, 'alone', '', 'view'),
          ('org', n, '', 'b', 'invite'), ('org', n, '', n, 'role.admin'),
          ('org', '1', n, '', 'custom.clerk'), ('org', n, '${DEFINITION}', '', 'custom.' || n)
        ) g`),
  );
});

test("a tenant's history is read from an index, however long the journal", async (place) => {
  const statements = [];
  const debug = (_, text, values) => statements.push([text, values]);
  const { sql, store, name } = await place.open({ client: { max: 1, debug } });
  const { authz, give } = tracker(store, { journal: {} });
  for (const id of [11, 21, 12]) await give("reader", "viewer", { project: id });
  const { entries } = await authz.journal.query({ within: { org: 1 } });
  assertEquals(entries.map(({ objectId }) => objectId), ["12", "11"]);
  const [text, values] = statements.findLast(([text]) => text.includes("journal_places using"));
  await sql.unsafe(`
    with others as (
      insert into ${name}.journal
      select n, now() + n * '1s'::interval, '', '', '', '', '', '', '', '', '', '', '', ''
      from generate_series(1, 20000) n returning at, id
    ) insert into ${name}.journal_places select 'org.2', at, id from others;
    analyze ${name}.journal, ${name}.journal_places`);
  for (const [tenant, most] of [["org.1", 20], ["org.2", 400]]) {
    const pages = await pagesOf(sql, text, [...values.slice(0, -1), tenant]);
    assert(pages <= most, `${pages} pages for ${tenant}`);
  }
});
