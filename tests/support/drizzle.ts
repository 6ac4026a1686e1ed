// An app's own tables behind Drizzle, on each driver.
import { getTableColumns, sql } from "drizzle-orm";
import * as pg from "drizzle-orm/pg-core";
import * as sqlite from "drizzle-orm/sqlite-core";
import { createAuthz } from "@postern/authz";
import { drizzleLoaders, drizzleStore } from "@postern/authz/drizzle";
import { declarationOf, openDrizzle, pgSchema, sqliteTable } from "./drizzle_versions.ts";
import { policy, tracker } from "./tracker.ts";

export const ON_POSTGRES = ["postgres.js 3, Drizzle", "postgres.js 4, Drizzle", "pg"];
export const DRIVERS = [...ON_POSTGRES, "sqlite", "d1"];

/** `define(table, types)` returns tables, which are then made. On Postgres they are in a schema. */
export async function openApp(place, define, settings = {}) {
  const storage = place.connect({ client: { onnotice() {}, ...settings.client } });
  const isPostgres = place.kind === "postgres";
  const tables = isPostgres
    ? define(pgSchema(`${storage.name}_app`).table, pg)
    : define((name, columns) => sqliteTable(`${storage.name}_${name}`, columns), sqlite);
  const client = storage.driver ?? storage.db;
  const db = openDrizzle(client, tables, settings.config);
  const run = async (query) => await (isPostgres ? db.execute(query) : db.run(query));
  if (isPostgres) await run(sql.raw(`create schema ${storage.name}_app`));
  for (const table of Object.values(tables)) {
    const columns = Object.values(getTableColumns(table)).map(declarationOf);
    await run(sql`create table ${table} (${sql.raw(columns.join(", "))})`);
  }
  const where = isPostgres ? { schema: storage.name } : { prefix: storage.prefix };
  const store = drizzleStore(db, { ...where, ...settings.options });
  await store.migrate();
  return { db, tables, store, where, client, isPostgres };
}

export const flag = (types) => types.boolean?.() ?? types.integer({ mode: "boolean" });

/** The tracker's policy and rows. `changes` has what `onChange` was told. */
export async function openTracker(place, settings) {
  const app = await openApp(place, (table, t) => ({
    org: table("orgs", { id: t.integer(), name: t.text() }),
    project: table("projects", {
      id: t.integer(),
      orgId: t.integer(),
      name: t.text(),
      private: flag(t),
      archived: flag(t),
      budget: t.integer(),
    }),
    task: table("tasks", { id: t.integer(), projectId: t.integer("Project"), title: t.text() }),
  }), settings);
  for (const [name, rows] of Object.entries(tracker().rows)) {
    await app.db.insert(app.tables[name]).values(rows);
  }
  const changes = [];
  const loaders = drizzleLoaders(app.db, app.tables);
  const authz = createAuthz({
    policy,
    store: app.store,
    loadMany: loaders.loadMany,
    journal: {},
    onChange: (change) => void changes.push(change),
  });
  return { ...app, ...loaders, authz, changes };
}
