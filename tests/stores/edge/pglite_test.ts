import { assertEquals, assertRejects } from "@std/assert";
import { PGlite } from "@electric-sql/pglite";
import { citext } from "@electric-sql/pglite/contrib/citext";
import { PosternError } from "@postern/authz";
import { backendOf } from "../../../src/storage/mod.ts";
import { postgresStore } from "@postern/authz/postgres";
import { BULK, importSuites } from "../../support/edge_suites.ts";
import { standIn, testOn } from "../../support/stores.ts";
import { tracker } from "../../support/tracker.ts";

const db = await PGlite.create({ extensions: { citext } });

function connect(place, name, options) {
  function listen(note) {
    for (const method of ["query", "exec"]) {
      db[method] = (...call) => (note(call[0]), PGlite.prototype[method].apply(db, call));
      place.later(() => delete db[method]);
    }
  }
  const sql = { unsafe: (text) => db.exec(text) };
  return { name, sql, driver: db, listen, store: postgresStore(db, { schema: name, ...options }) };
}

standIn({
  name: "PGlite",
  kind: "postgres",
  like: ["postgres", "pg"],
  connect,
  except: [
    BULK,
    // Another request waits for the transaction, so the transaction cannot wait for it.
    /^(loaders of other requests|for update locks|a write that waited|an upsert does not update)/,
    /^a database on another client/,
    // The driver gives an `int8` as a number, which a custom type without `rows` is not taken for.
    /^so does toDrizzle for an authz/,
  ],
});
await importSuites();

testOn(
  ["PGlite"],
  "a write that runs out of time leaves the one connection working",
  async (place) => {
    const { name, store } = await place.open();
    const hasty = backendOf(postgresStore(db, { schema: name, timeoutMs: 50 }));
    const slow = () => new Promise((resolve) => setTimeout(resolve, 300, { changes: [] }));
    await assertRejects(() => hasty.write(false, slow), PosternError, "50 ms");
    const { give, may } = tracker(store);
    await give("buyer", "viewer", { org: 1 });
    assertEquals(await may("buyer", "org.view", 1), true);
  },
);
