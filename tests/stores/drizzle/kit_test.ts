import { assert, assertEquals } from "@std/assert";
import { createAuthz } from "@postern/authz";
import { postgresStore } from "@postern/authz/postgres";
import postgres from "postgres";
import config from "../../../examples/saas/drizzle.config.ts";
import { installBetterSqlite3 } from "../../support/better_sqlite3.ts";
import { must, ROOT } from "../../support/deno.ts";
import { POSTGRES, testOn } from "../../support/stores.ts";
import { policy } from "../../support/tracker.ts";

/** Runs the real `drizzle-kit push`, told to drop without asking whatever it thinks is left over. */
async function push(place, settings, core, table) {
  await Deno.mkdir(`${ROOT}.scratch`, { recursive: true });
  const cwd = await Deno.makeTempDir({ dir: `${ROOT}.scratch` });
  place.later(() => Deno.remove(cwd, { recursive: true }));
  await Deno.writeTextFile(
    `${cwd}/schema.ts`,
    `import { integer, ${table} } from "drizzle-orm/${core}";
    export const notes = ${table}("notes", { id: integer().primaryKey() });`,
  );
  const all = JSON.stringify({ ...settings, schema: "./schema.ts" });
  await Deno.writeTextFile(`${cwd}/drizzle.config.json`, all);
  // An import of the driver by name is looked for beside drizzle-kit, where it is not installed.
  const driver = core === "sqlite-core" && `${await installBetterSqlite3()}/lib/index.js`;
  const hook = `export const resolve = (name, context, next) =>
    next(name === "better-sqlite3" ? ${JSON.stringify(driver)} : name, context);`;
  await Deno.writeTextFile(`${cwd}/hook.mjs`, hook);
  await Deno.writeTextFile(
    `${cwd}/first.mjs`,
    'import { register } from "node:module"; register("./hook.mjs", import.meta.url);',
  );
  const kit = `${ROOT}node_modules/drizzle-kit/bin.cjs`;
  return await must(
    "node",
    [...driver ? ["--import", "./first.mjs"] : [], kit, "push", "--force"],
    {
      cwd,
      signal: AbortSignal.timeout(90_000),
    },
  );
}

async function granted(store) {
  await store.migrate();
  const authz = createAuthz({ policy, store, journal: {} });
  await authz.grant({ to: { user: "buyer" }, roles: ["viewer"], on: { org: 1 } });
  return () => authz.for({ id: "buyer" }).can("org.view", { id: 1 });
}

testOn(["postgres"], "drizzle-kit push leaves Postern's schema alone", async (place) => {
  const { sql: outer, name } = place.connect();
  await outer`create database ${outer(name)}`;
  const url = POSTGRES.replace(/\w+$/, name);
  const sql = postgres(url, { onnotice() {} });
  place.later(() => sql.end());
  const allowed = await granted(postgresStore(sql));
  await sql`create table left_over (id int)`.then(() =>
    sql`create table notes (id int primary key)`
  );
  const kept = () =>
    sql`select relname from pg_class where relnamespace = 'postern'::regnamespace order by 1`
      .values();
  const before = [...await kept()];
  const output = await push(
    place,
    { dialect: "postgresql", dbCredentials: { url } },
    "pg-core",
    "pgTable",
  );
  assertEquals((await sql`select to_regclass('left_over') as gone`)[0].gone, null, output);
  assertEquals([[...await kept()], await allowed()], [before, true]);
});

testOn(
  ["sqlite"],
  "with the filter, drizzle-kit push leaves Postern's tables alone",
  async (place) => {
    const { store, path, run } = place.connect();
    const allowed = await granted(store);
    await run("create table left_over (id integer)");
    await run("create table notes (id integer primary key not null)");
    const all = () =>
      run("select name, sql from sqlite_master where name <> 'left_over' order by 1");
    const before = await all();
    const settings = {
      dialect: "sqlite",
      dbCredentials: { url: path },
      tablesFilter: config.tablesFilter,
    };
    const output = await push(place, settings, "sqlite-core", "sqliteTable");
    assertEquals(await run("select 1 from sqlite_master where name = 'left_over'"), [], output);
    assertEquals([await all(), await allowed()], [before, true]);
    assert(before.length > 5);
  },
);
