// A file here never changes. After a new migration, add its files with
//   POSTERN_WRITE_FIXTURES=1 deno task test tests/stores/sqlite/migrations_test.ts
import { assertEquals } from "@std/assert";
import { existsSync, readdirSync } from "node:fs";
import { sqliteStore } from "@postern/authz/sqlite";
import { DEFAULT_PREFIX, FORMAT, migrationTo } from "../../../src/stores/sqlite/migrations.ts";
import { ROOT } from "../../support/deno.ts";
import { checkSample, writeSample } from "../../support/format_sample.ts";
import { SQLITE, testOn } from "../../support/stores.ts";
import { tracker } from "../../support/tracker.ts";

const FOLDER = `${ROOT}migrations/sqlite`;
const FORMATS = Array.from({ length: FORMAT }, (_, index) => index + 1);
const nameOf = (format) => `${`${format}`.padStart(4, "0")}_postern.sql`;
/** The one that is of no format drops an index, and so changes nothing that is stored. */
const FILES = [...FORMATS.map(nameOf), "0001_postern_lighter_journal.sql"].sort();
const mayWrite = (file) => !existsSync(file) && Deno.env.get("POSTERN_WRITE_FIXTURES");

/** drizzle-kit splits a file here. To wrangler it is a comment. */
const BREAK = "\n--> statement-breakpoint\n";

Deno.test("the SQL files are the migrations that migrate() runs", async () => {
  for (const format of FORMATS) {
    const file = `${FOLDER}/${nameOf(format)}`;
    const text = migrationTo(format, DEFAULT_PREFIX).map((one) => `${one};`).join(BREAK) + "\n";
    if (mayWrite(file)) await Deno.writeTextFile(file, text);
    assertEquals(await Deno.readTextFile(file), text);
  }
  assertEquals(readdirSync(FOLDER).sort(), FILES);
});

testOn(
  SQLITE,
  "the SQL files alone set a store up, and migrate() then adds nothing",
  async (place) => {
    const { db, run, prefix, store } = place.connect();
    async function applyFiles() {
      for (const name of FILES) {
        const text = await Deno.readTextFile(`${FOLDER}/${name}`);
        for (const one of text.replaceAll(DEFAULT_PREFIX, prefix).split(BREAK)) await run(one);
      }
    }
    await applyFiles();
    const { give, may } = tracker(store, { journal: {} });
    await give("buyer", "viewer", { org: 1 });
    const sent = [];
    const watched = {
      ...db.batch ? { batch: (all) => db.batch(all) } : { exec: (text) => db.exec(text) },
      prepare: (text) => (sent.push(text.split(" ")[0]), db.prepare(text)),
    };
    await sqliteStore(watched, { prefix }).migrate();
    await applyFiles();
    assertEquals([[...new Set(sent)], await may("buyer", "task.view", 111)], [["select"], true]);
  },
);

async function dump({ run }) {
  const lines = [];
  for (const { type, name, sql } of await run("select * from sqlite_schema where sql not null")) {
    lines.push(sql);
    if (type !== "table") continue;
    const columns = await run("select name from pragma_table_info(?)", name);
    const row = columns.map(({ name }) => `quote(${name})`).join(" || ', ' || ");
    for (const { v } of await run(`select ${row} as v from ${name}`)) {
      lines.push(`INSERT INTO ${name} VALUES (${v})`);
    }
  }
  return lines.map((line) => `${line};\n`).join("");
}

for (const format of FORMATS) {
  testOn(["sqlite"], `data stored in format ${format} opens whole`, async (place) => {
    const file = `${ROOT}tests/fixtures/sqlite_format_${format}.sql`;
    if (format === FORMAT && mayWrite(file)) {
      const sample = await place.open();
      await writeSample(sample.store);
      await tracker(sample.store, { journal: {} }).authz.roles
        .create({ id: "clerk", label: "Clerk", of: { org: 1 }, gives: ["viewer"] })
        .then(() => tracker(sample.store).give("clerk", "clerk", { project: 11 }));
      await Deno.writeTextFile(file, await dump(sample));
    }
    const { db, store } = place.connect();
    db.exec(await Deno.readTextFile(file));
    await store.migrate();
    const { authz, may } = tracker(store, { journal: {} });
    const { entries } = await authz.journal.query({ within: { org: 1 } });
    assertEquals([await may("clerk", "task.view", 111), entries.length], [true, 1]);
    // The sample counts its own entries.
    db.exec(`delete from postern_journal where id = '${entries[0].id}'`);
    // SQLite's first format has all that the second of the other stores has.
    await checkSample(store, format + 1);
  });
}
