import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { integer, pgSchema } from "drizzle-orm/pg-core";
import { drizzle } from "drizzle-orm/node-postgres";
import postgres from "postgres";
import * as v from "valibot";
import { createRecords, PosternError, where } from "@postern/authz";
import { drizzleLoaders } from "@postern/authz/drizzle";
import { postgresStore, postgresTable, toSql } from "@postern/authz/postgres";
import { VIEW, world } from "../support/directory.ts";
import { startExecuteRelay } from "../support/execute_relay.ts";
import { startPgbouncer } from "../support/servers.ts";
import { testOn } from "../support/stores.ts";

const ADVICE = "max_pipeline: 1";
const schema = v.object({ owner: v.number() });

/** Even users may view, and user `n` owns note `n`. */
async function seeded(place) {
  const storage = await place.open();
  const { sql, name, store } = storage;
  await world(store).authz.grantMany(
    [0, 2, 4].map((user) => ({ to: { user }, permissions: VIEW })),
  );
  await sql.unsafe(`create table ${name}.notes (id serial primary key, owner int);
    insert into ${name}.notes (owner) select generate_series(1, 3)`);
  return storage;
}

function appOn(client, name) {
  const store = postgresStore(client, { schema: name, timeoutMs: 2000 });
  const table = postgresTable(client, `${name}.notes`, { timeoutMs: 2000 });
  return {
    authz: world(store, { journal: {} }).authz,
    notes: createRecords({ table, schema, id: "serial" }),
  };
}

testOn(["postgres"], "behind a pooler that mixes replies, no answer is wrong", async (place) => {
  const { name } = await seeded(place);
  // One of its own, since this leaves its connections in the middle of statements.
  const pooler = await startPgbouncer({ port: Number(new URL(place.url).port) });
  if (!pooler) return;
  place.later(pooler.stop);
  const relay = await startExecuteRelay(pooler.url, 3);
  place.later(relay.close);
  async function run(options, rounds) {
    const sql = postgres(relay.url, { max: 6, prepare: false, onnotice() {}, ...options });
    const { authz, notes } = appOn(sql, name);
    const isRight = [
      async (n) => await authz.for({ id: n }).can(VIEW[0]) === (n % 2 === 0),
      async (n) => (await authz.grants({ user: n })).items.length === 1 - n % 2,
      async (n) => await notes.count(where({ owner: n })) === Number(n >= 1 && n <= 3),
    ];
    const outcomes = [];
    const deadline = Date.now() + 20_000;
    await Promise.all(Array.from({ length: 24 }, async (_, worker) => {
      for (let round = 0; round < rounds && Date.now() < deadline; round++) {
        const ask = isRight[Math.floor(round / 10) % 3];
        outcomes.push(await ask((worker + round) % 6).catch((error) => error));
      }
    }));
    await sql.end({ timeout: 1 });
    return outcomes;
  }
  assertEquals(new Set(await run({ max_pipeline: 1 }, 30)), new Set([true]));
  const outcomes = await run({}, 120);
  assert(outcomes.includes(true));
  assertEquals(outcomes.filter((one) => one !== true && one.code !== "store"), []);
});

/** A pg pool or client whose rows pass through `meddle`. */
function meddled(target, meddle) {
  return new Proxy(target, {
    get(_, key) {
      if (key === "connect") return async () => meddled(await target.connect(), meddle);
      if (key !== "query") return target[key]?.bind?.(target) ?? target[key];
      return async (...query) => {
        const result = await target.query(...query);
        return result.rows?.length ? { ...result, rows: meddle(result.rows) } : result;
      };
    },
  });
}

testOn(["pg"], "a reply that is another's, empty or cut short is an error", async (place) => {
  const { name, driver } = await seeded(place);
  let meddle;
  const client = meddled(driver, (rows) => meddle(rows));
  const { authz, notes } = appOn(client, name);
  const note = pgSchema(name).table("notes", { id: integer(), owner: integer() });
  const { loadMany } = drizzleLoaders(drizzle({ client }), { note });
  const calls = [
    () => authz.for({ id: 1 }).can(VIEW[0]),
    () => authz.grants({ user: 1 }),
    () => authz.grant({ to: { user: 7 }, permissions: VIEW }),
    () => authz.groups.create({ name: crypto.randomUUID() }),
    () => authz.journal.query(),
    () => notes.list().toArray(),
    () => notes.list({ where: where({ owner: 99 }) }).toArray(),
    () => notes.count(),
    () => notes.create({ owner: 9 }),
    () => notes.update(1, { owner: 8 }),
    () => loadMany.note([1, 2]),
    () => loadMany.note([99]),
  ];
  for (const call of calls) {
    const replies = [];
    meddle = (rows) => (replies.push(rows), rows);
    await call();
    for (const fault of [() => replies[0], () => [], (rows) => rows.slice(1)]) {
      meddle = fault;
      assertEquals((await assertRejects(call, PosternError, ADVICE, `${call}`)).code, "store");
    }
  }
});

Deno.test("clients that only look like postgres.js are refused by name", () => {
  const tagWith = (...methods) =>
    Object.assign(() => {}, Object.fromEntries(methods.map((method) => [method, () => {}])));
  for (
    const [client, named] of [
      [tagWith("unsafe", "query", "transaction"), "Neon's HTTP client"],
      [tagWith("unsafe", "begin", "transaction", "beginDistributed"), "Bun.sql"],
    ]
  ) {
    assertThrows(() => postgresStore(client), PosternError, named);
    assertThrows(() => postgresTable(client, "notes"), PosternError, named);
    assertThrows(() => toSql(client, {}), PosternError, named);
  }
});
