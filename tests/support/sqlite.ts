// Connections for the "sqlite" and "d1" set-ups. Under Node the first is better-sqlite3.
import { mkdtempSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { sqliteStore } from "@postern/authz/sqlite";
import { d1At } from "./d1.ts";

export function openFile(path) {
  const require = createRequire(import.meta.url);
  const addon = Deno.env.get("POSTERN_TEST_BETTER_SQLITE3");
  const db = new (addon ? require(addon) : require("node:sqlite").DatabaseSync)(path);
  db.exec("pragma journal_mode = wal; pragma synchronous = off");
  return db;
}

const folders = new WeakMap();

export function folderOf(place) {
  if (!folders.has(place)) {
    folders.set(place, mkdtempSync(`${tmpdir()}/postern-`));
    place.later(() => rmSync(folders.get(place), { recursive: true }));
  }
  return folders.get(place);
}

/** `run(text, ...values)` gives the rows of a statement. All tests share one D1, by `prefix`. */
export function connectSqlite(place, name, options) {
  if (place.kind === "d1") {
    const db = d1At(place.url);
    const prefix = `${name}_`;
    const run = async (text, ...values) =>
      (await db.batch([db.prepare(text).bind(...values)]))[0].results;
    return { name, db, prefix, run, store: sqliteStore(db, { prefix, ...options }) };
  }
  const path = `${folderOf(place)}/${name}.db`;
  const db = openFile(path);
  place.later(() => db.close());
  // deno-lint-ignore require-await
  const run = async (text, ...values) => {
    const statement = db.prepare(text);
    if (statement.reader === false) return (statement.run(...values), []);
    return statement.all(...values).map((row) => ({ ...row }));
  };
  return { name, db, path, prefix: "postern_", run, store: sqliteStore(db, options) };
}
