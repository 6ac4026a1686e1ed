import { assertEquals, assertRejects } from "@std/assert";
import { createClient } from "@libsql/client";
import { PosternError } from "@postern/authz";
import { sqliteStore, withTransaction } from "@postern/authz/sqlite";
import { BULK, importSuites } from "../../support/edge_suites.ts";
import { folderOf } from "../../support/sqlite.ts";
import { standIn, testOn } from "../../support/stores.ts";
import { tracker } from "../../support/tracker.ts";

function connect(place, name, options) {
  const db = createClient({ url: `file:${folderOf(place)}/${name}.db` });
  place.later(() => db.close());
  db.executeMultiple("pragma journal_mode = wal; pragma synchronous = off").catch(() => {});
  const prefix = `${name}_`;
  const execute = db.execute.bind(db);
  const run = async (sql, ...args) =>
    (await db.execute({ sql, args })).rows.map((row) => ({ ...row }));
  function listen(note) {
    const batch = db.batch.bind(db);
    db.execute = (one) => (note(one.sql), execute(one));
    db.batch = (all, mode) => (note(all.map(({ sql }) => sql).join(";\n")), batch(all, mode));
  }
  return { name, db, prefix, run, listen, store: sqliteStore(db, { prefix, ...options }) };
}

standIn({
  name: "libSQL",
  kind: "libsql",
  like: ["sqlite", "d1"],
  connect,
  except: [
    BULK,
    /^(D1 refuses|a database on another client)/,
    // A transaction may wait, a client of a file does not say which, and the parser is shallower.
    /^(after waiting on SQLite|the catalogue is read once|lists work through 12 levels)/,
  ],
});
await importSuites();

testOn(
  ["libSQL"],
  "a write waits for the app's own transaction, until its deadline",
  async (place) => {
    const folder = folderOf(place);
    for (const url of [":memory:", `file:${folder}/wal.db`, `file:${folder}/plain.db`]) {
      const db = createClient({ url });
      place.later(() => db.close());
      if (url.includes("wal")) await db.execute("pragma journal_mode = wal");
      const store = sqliteStore(db, { timeoutMs: 400 });
      await store.migrate();
      const { authz, give, may } = tracker(store);
      const tx = await db.transaction("write");
      await assertRejects(() => give("late", "viewer", { org: 1 }), PosternError);
      await assertRejects(() => withTransaction(authz, async () => {}), PosternError);
      const given = give("buyer", "viewer", { org: 1 });
      await new Promise((resolve) => setTimeout(resolve, 30));
      await tx.rollback();
      await given;
      await withTransaction(authz, (authz) => authz.profiles.set("buyer", { name: "Buyer" }));
      assertEquals([await may("buyer", "org.view", 1), await may("late", "org.view", 1)], [
        true,
        false,
      ], url);
    }
  },
);
