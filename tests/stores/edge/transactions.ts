// Transactions and batches on the client itself, where requests may share one connection.
import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { createAuthz, PosternError } from "@postern/authz";
import * as drizzle from "@postern/authz/drizzle";
import * as postgres from "@postern/authz/postgres";
import * as sqlite from "@postern/authz/sqlite";
import { openTracker } from "../../support/drizzle.ts";
import { testOn } from "../../support/stores.ts";
import { policy } from "../../support/tracker.ts";

const SQLITES = ["libSQL", "Durable Object"];
const ALL = [...SQLITES, "PGlite"];
const viewer = (user) => ({ to: { user }, roles: ["viewer"], on: { org: 1 } });
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** Runs a statement on a client or a transaction, and gives its rows. */
async function run(on, text) {
  if (on.sql?.exec) return on.sql.exec(text).toArray();
  return (await (on.execute ?? on.query).call(on, text)).rows;
}

async function open(place) {
  const { name, store, db, driver, wait = () => pause(20) } = await place.open();
  const [client, notes, changes] = [db ?? driver, `${name}_notes`, []];
  await run(client, `create table ${notes} (id integer primary key)`);
  const onChange = (change) => void changes.push(change);
  const authz = createAuthz({ policy, store, journal: {}, onChange });
  const { withTransaction } = db ? sqlite : postgres;
  /** The notes, who holds a role, and how many hooks ran. */
  const outcome = async () => [
    (await run(client, `select id from ${notes} order by id`)).map(({ id }) => id),
    (await authz.grants({ resource: "org", object: 1 })).items.map(({ to }) => to.user).sort(),
    changes.length,
  ];
  return { name, client, notes, authz, withTransaction, outcome, wait };
}

testOn(ALL, "a transaction that waits takes in no other write", async (place) => {
  const { notes, authz, withTransaction, outcome, wait } = await open(place);
  const add = (id, fails) =>
    withTransaction(authz, async (authz, tx) => {
      await run(tx, `insert into ${notes} values (${id})`);
      await authz.grant(viewer(`${id}`));
      await wait();
      if (fails) throw new RangeError("No");
    });
  await Promise.all([
    assertRejects(() => add(1, true), RangeError),
    authz.grant(viewer("now")),
    pause(10).then(() => authz.grant(viewer("soon"))),
    add(2),
    assertRejects(() => add(3, true), RangeError),
  ]);
  assertEquals(await outcome(), [[2], ["2", "now", "soon"], 3]);
});

testOn(ALL, "nothing is written through a transaction that has ended", async (place) => {
  const { notes, authz, withTransaction, outcome } = await open(place);
  const [inner, tx] = await withTransaction(authz, (...both) => Promise.resolve(both));
  await assertRejects(() => inner.grant(viewer("late")), PosternError);
  await assertRejects(() => run(tx, `insert into ${notes} values (1)`));
  assertEquals(await outcome(), [[], [], 0]);
});

testOn(SQLITES, "a write that fails in a transaction leaves none of itself", async (place) => {
  const { name, client, notes, authz, withTransaction, outcome } = await open(place);
  await run(
    client,
    `create trigger ${name}_no before insert on ${name}_journal
    when new.payload like '%barred%' begin select raise(abort, 'Barred'); end`,
  );
  await withTransaction(authz, async (inner, tx) => {
    await run(tx, `insert into ${notes} values (1)`);
    await assertRejects(() => inner.grant(viewer("barred")), PosternError, "Barred");
    await assertRejects(() => authz.grant(viewer("outer")), PosternError, "from outside");
    await Promise.all(["a", "b"].map((user) => inner.grant(viewer(user))));
  });
  assertEquals(await outcome(), [[1], ["a", "b"], 2]);
  assertEquals(await run(client, `select 1 from ${name}_labels where catalogue like 'hooks%'`), []);
});

testOn(SQLITES, "a batch commits statements and one write, or nothing", async (place) => {
  const { notes, authz, outcome } = await open(place);
  const add = (id, user) =>
    sqlite.withBatch(authz, [
      { sql: `insert into ${notes} values (?)`, args: [id] },
      { sql: `select count(*) as n from ${notes}`, args: [] },
    ], (authz) => authz.grant(viewer(user)));
  const [{ meta }, { results }] = await add(7, "first");
  assertEquals([{ ...meta }, results[0].n], [{ changes: 1, last_row_id: 7 }, 1]);
  await assertRejects(() => add(7, "second"), PosternError, "UNIQUE");
  await assertRejects(
    () => sqlite.withBatch(authz, ["select 1"], () => {}),
    PosternError,
    "{ sql, args }",
  );
  assertEquals(await outcome(), [[7], ["first"], 1]);
});

testOn(["Durable Object"], "a nested transaction cannot be async", async (place) => {
  const { authz, db, tables: { org }, client } = await openTracker(place);
  await drizzle.withTransaction(authz, async (_, tx) => {
    const add = (tx, id) => tx.insert(org).values({ id }).run();
    tx.transaction((tx) => add(tx, 3));
    assertThrows(() => tx.transaction((tx) => (add(tx, 4), tx.rollback())), Error, "Rollback");
    assertThrows(() => tx.transaction(async (tx) => await add(tx, 5)), PosternError, "async");
    assertThrows(() => tx.transaction((tx) => Promise.resolve(add(tx, 6))), PosternError, "async");
    await null;
  });
  assertEquals(db.select().from(org).all().map(({ id }) => id), [1, 2, 3]);
  assertThrows(() => sqlite.sqliteStore(client.sql), PosternError, "pass ctx.storage");
});
