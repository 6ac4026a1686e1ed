import { assertEquals } from "@std/assert";
import { world } from "../support/directory.ts";
import { REMOTE, testOn } from "../support/stores.ts";

const key = "k".repeat(32);
const position = (at, id) => `${at}`.padStart(15, "0") + id;

/** Three seals of two entries each: a1, a2, b1, b2, c1, c2. */
async function sealedJournal(place) {
  const storage = await place.open({
    client: place.kind === "redis" ? { automaticDeserialization: false } : {},
  });
  const { authz: { journal }, clock } = world(storage.store, { journal: {} });
  let head;
  for (const batch of "abc") {
    for (const n of "12") await journal.record({ id: batch + n, action: "view", userId: "buyer" });
    ({ head } = await journal.seal({ key }));
  }
  return { journal, head, hands: (storage.sql ? inPostgres : inRedis)(storage, clock.now) };
}

function inPostgres({ sql, name }) {
  const run = (text) => sql.unsafe(text.replaceAll("@", `${name}.`));
  return {
    edit: (id) => run(`update @journal set description = 'nothing to see' where id = '${id}'`),
    unseal: (id) => run(`update @journal set seal = 0 where id = '${id}'`),
    remove: (id) => run(`delete from @journal where id = '${id}'`),
    hide: (id) => run(`update @journal set user_id = 'other' where id = '${id}'`),
    insert: (id, seal) =>
      run(
        `insert into @journal select (jsonb_populate_record(j, '{"id": "${id}", "seal": ${seal}}')).*
        from @journal j where id = 'a1'`,
      ),
    removeSeal: (number) => run(`delete from @seals where number = ${number}`),
    editSeal: (number) => run(`update @seals set body = body || ' ' where number = ${number}`),
  };
}

function inRedis({ redis, name }, at) {
  const run = (command, key, ...args) => redis.exec([command, `${name}:journal:${key}`, ...args]);
  const rewrite = async (from, id, fields, seal) => {
    const row = { ...JSON.parse(await run("HGET", `entry:${from}`, "row")), id, ...fields };
    await run("HSET", `entry:${id}`, "row", JSON.stringify(row), ...seal ? ["seal", seal] : []);
  };
  return {
    edit: (id) => rewrite(id, id, { description: "nothing to see" }),
    async unseal(id) {
      await run("HSET", `entry:${id}`, "seal", "0");
      await run("ZADD", "unsealed", 0, position(at, id));
    },
    remove: (id) => run("DEL", `entry:${id}`),
    hide: (id) => run("ZREM", "user:buyer", position(at, id)),
    async insert(id, seal) {
      await rewrite("a1", id, {}, seal);
      await run("ZADD", "all", 0, position(at, id));
    },
    removeSeal: (number) => run("ZREM", "seals", number),
    editSeal: async (number) =>
      run("HSET", `seal:${number}`, "body", `${await run("HGET", `seal:${number}`, "body")} `),
  };
}

const removeBatch = (letter, number) => async (hands) => {
  await hands.remove(`${letter}1`);
  await hands.remove(`${letter}2`);
  await hands.removeSeal(number);
};

const CASES = {
  "an edited entry": [(h) => h.edit("c1").then(() => h.edit("b2")), "edited", 2, "b2"],
  "a removed entry": [(h) => h.remove("a2"), "removed", 1, "a2"],
  "an inserted entry": [(h) => h.insert("forged", 2), "inserted", 2, "forged"],
  "an entry under a seal that does not exist": [
    (h) => h.insert("forged", 9),
    "inserted",
    9,
    "forged",
  ],
  "an edited seal": [(h) => h.editSeal(2), "edited", 2, null],
  "a removed batch": [removeBatch("b", 2), "removed", 2, null],
  "a removed first batch": [removeBatch("a", 1), "removed", 1, null],
};

for (const [name, [tamper, ...expected]] of Object.entries(CASES)) {
  testOn(REMOTE, `verify names ${name}`, async (place) => {
    const { journal, hands, head } = await sealedJournal(place);
    assertEquals(await journal.verify({ key, head }), {
      ok: true,
      fault: null,
      verified: 6,
      unsealed: 0,
      head,
    });
    await tamper(hands);
    const { ok, fault } = await journal.verify({ key });
    assertEquals([ok, fault.kind, fault.seal, fault.entry], [false, ...expected]);
  });
}

testOn(REMOTE, "verify names an entry that was hidden from its user's history", async (place) => {
  const { journal, hands } = await sealedJournal(place);
  await hands.hide("b1");
  assertEquals((await journal.query({ userId: "buyer" })).entries.length, 5);
  assertEquals((await journal.verify({ key })).fault.message, 'Entry "b1" was edited (seal 2)');
});

testOn(REMOTE, "sealing again does not launder an edit", async (place) => {
  const { journal, hands } = await sealedJournal(place);
  await hands.edit("b1");
  await hands.unseal("b1");
  assertEquals((await journal.seal({ key })).sealed, 1);
  assertEquals((await journal.verify({ key })).fault.message, 'Entry "b1" was edited (seal 2)');
});

testOn(
  REMOTE,
  "only the head catches a cut-off tail, even once it has grown back",
  async (place) => {
    const { journal, hands, head } = await sealedJournal(place);
    await removeBatch("c", 3)(hands);
    assertEquals((await journal.verify({ key })).ok, true);
    assertEquals((await journal.verify({ key, head })).fault.kind, "truncated");
    await journal.record({ action: "view" });
    await journal.seal({ key });
    assertEquals((await journal.verify({ key, head })).fault.kind, "truncated");
  },
);

testOn(["redis"], "verify names an entry that is no longer JSON", async (place) => {
  const { store, redis, name } = await place.open();
  const { journal } = world(store, { journal: {} }).authz;
  await journal.record({ id: "a", action: "view" });
  await journal.seal({ key });
  await redis.hset(`${name}:journal:entry:a`, { row: "{oops" });
  assertEquals((await journal.verify({ key })).fault.entry, "a");
});
