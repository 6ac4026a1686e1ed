// Runs suites inside a Durable Object. `Deno.test` is a stand-in that keeps them in `tests`.
import { env } from "cloudflare:workers";
import { sqliteStore, withTransaction } from "@postern/authz/sqlite";
import { BULK, importSuites } from "./edge_suites.ts";
import { standIn } from "./stores.ts";
import { tracker } from "./tracker.ts";

/** Of the object whose test is running. Each test has its own. */
let db;

/** Waits on another object. A timer would queue behind those that the transaction holds back. */
const wait = () => env.SHARED.getByName("idle").fetch("http://object/pause");
const pause = () => new Promise((resolve) => setTimeout(resolve, 10));

function connect(_, name, options) {
  const prefix = `${name}_`;
  // deno-lint-ignore require-await
  const run = async (text, ...values) => db.sql.exec(text, ...values).toArray();
  function listen(note) {
    const [exec, together] = [db.sql.exec.bind(db.sql), db.transactionSync.bind(db)];
    let batch;
    db.sql.exec = (
      text,
      ...values
    ) => (batch ? batch.push(text) : note(text), exec(text, ...values));
    db.transactionSync = (work) => {
      const texts = batch = [];
      try {
        return together(work);
      } finally {
        batch = undefined;
        note(texts.join(";\n"));
      }
    };
  }
  return { name, db, prefix, run, listen, wait, store: sqliteStore(db, { prefix, ...options }) };
}

standIn({
  name: "Durable Object",
  kind: "durable",
  like: ["sqlite", "d1"],
  connect,
  // A transaction may wait, a savepoint may not, and Drizzle has no cache here.
  except: [
    BULK,
    /^(after waiting on SQLite|a nested transaction takes back|Drizzle's rows come from)/,
    /^(the writes of an authz and of a handle|neither Drizzle's cache)/,
    /^(D1 refuses|a batch is judged|a database on another client)/,
  ],
});

export class Suites {
  constructor({ storage }) {
    this.storage = storage;
  }

  async fetch(request) {
    await importSuites();
    const { tests } = Deno;
    const name = await request.text();
    if (!name) return Response.json([...tests.keys()]);
    db = this.storage;
    return await tests.get(name)().then(
      () => new Response(),
      (error) => new Response(`${error.stack}\n${error.cause ?? ""}`, { status: 500 }),
    );
  }
}

/** One object that many requests share. Those with an odd number are rolled back. */
export class Shared {
  constructor({ storage }) {
    this.storage = storage;
    storage.sql.exec("create table notes (id integer)");
  }

  async fetch(request) {
    if (request.url.endsWith("pause")) return new Response(await pause());
    const { sql } = this.storage;
    const id = Number(await request.text());
    const store = sqliteStore(this.storage);
    await store.migrate();
    const { authz } = tracker(store);
    await withTransaction(authz, async (authz) => {
      await authz.grant({ to: { user: id }, roles: ["viewer"], on: { org: 1 } });
      await wait();
      if (id % 2) throw new RangeError();
    }).catch((error) => error instanceof RangeError || Promise.reject(error));
    await pause();
    sql.exec("insert into notes values (?)", id);
    const counts = "select (select count(*) from notes), (select count(*) from postern_grants)";
    return Response.json([...sql.exec(counts).raw()][0]);
  }
}

export default {
  fetch: (request, { SUITES, SHARED }) =>
    (request.url.endsWith("shared") ? SHARED.getByName("one") : SUITES.get(SUITES.newUniqueId()))
      .fetch(request),
};
