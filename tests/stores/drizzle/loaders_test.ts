import { assertEquals, assertThrows } from "@std/assert";
import { withReplicas } from "drizzle-orm/pg-core";
import { PosternError } from "@postern/authz";
import { drizzleLoaders } from "@postern/authz/drizzle";
import { DRIVERS, openApp, openTracker } from "../../support/drizzle.ts";
import { IS_DRIZZLE_1 } from "../../support/drizzle_over.ts";
import { uuid } from "../../support/sql_lists.ts";
import { testOn } from "../../support/stores.ts";

const MISFITS = [
  "",
  "007",
  "7.0",
  " 7",
  "abc",
  "7\0",
  "\ud800",
  "2147483648",
  "9".repeat(40),
  "' or 1",
];

testOn(DRIVERS, "an id that does not fit its column finds nothing", async (place) => {
  const { db, tables } = await openApp(place, (table, t) => ({
    number: table("numbers", { id: t.integer() }),
    big: table("bigs", { id: t.bigint?.({ mode: "bigint" }) ?? t.numeric({ mode: "bigint" }) }),
    uuid: table("uuids", { id: t.uuid?.() ?? t.text() }),
    word: table("words", { slug: t.text().primaryKey() }),
    other: table("others", { id: t.integer(), code: t.numeric() }),
  }));
  const rows = {
    number: [7, { id: 7 }],
    big: [7n, { id: 7n }],
    uuid: [uuid(7).toUpperCase(), { id: uuid(7) }],
    word: ["7", { slug: "7" }],
    other: ["7", { id: 1, code: "7" }],
  };
  const { load, loadMany } = drizzleLoaders(db, tables, { ids: { other: "code" } });
  const filler = Array.from({ length: 40 }, (_, n) => `${100 + n}`);
  for (const [name, [id, row]] of Object.entries(rows)) {
    await db.insert(tables[name]).values(row);
    assertEquals([await load[name](id), await load[name](`${id}`)], [row, row], name);
    for (const misfit of MISFITS) assertEquals(await load[name](misfit), undefined, name + misfit);
    assertEquals(await loadMany[name]([...MISFITS, ...filler, id, `${id}`]), [row], name);
    assertEquals(await loadMany[name]([]), []);
  }
});

testOn(DRIVERS, "thousands of ids take few queries, of few parameters", async (place) => {
  const counts = [];
  const logger = { logQuery: (_, values) => counts.push(values.length) };
  const { loadMany } = await openTracker(place, { config: { logger } });
  counts.length = 0;
  const rows = await loadMany.task(Array.from({ length: 4100 }, (_, n) => 4100 - n));
  assertEquals(rows.map(({ id }) => id).sort(), [111, 121, 211, 221]);
  assertEquals([counts.length, counts.every((count) => count < 100)], [3, true]);
});

testOn(["pg"], "loaders read the primary, past Drizzle's cache", async (place) => {
  const asked = [];
  const cache = {
    strategy: () => "all",
    get: (key) => void asked.push(key),
    put() {},
    onMutate() {},
  };
  const { db, tables } = await openTracker(place, { config: { cache } });
  const { load } = drizzleLoaders(withReplicas(db, [{}]), tables);
  assertEquals([(await load.org("1")).name, asked.length], ["North", 0]);
  await db.select().from(tables.org);
  // 1.0 has no cache.
  assertEquals(asked.length, IS_DRIZZLE_1 ? 0 : 1);
});

testOn(["sqlite"], "loaders that could not work are refused at once", async (place) => {
  const { db, tables, client } = await openApp(place, (table, t) => ({
    note: table("notes", { text: t.text() }),
  }));
  const later = { session: db.session, dialect: Object.create(Object.getPrototypeOf(db.dialect)) };
  for (
    const [make, words] of [
      [() => drizzleLoaders(db, tables), "ids: { note:"],
      [() => drizzleLoaders(db, tables, { ids: { note: "key" } }), '"key"'],
      [() => drizzleLoaders(db, tables, { ids: { nte: "text" } }), '"nte"'],
      [() => drizzleLoaders(db, tables.note), "by resource"],
      [() => drizzleLoaders(later, tables), "install 0.44, 0.45 or 1.0"],
      [() => drizzleLoaders(client, tables), "Expected a Drizzle database"],
    ]
  ) assertThrows(make, PosternError, words);
});
