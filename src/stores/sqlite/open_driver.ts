import { toTimeout } from "../../storage/mod.ts";
import { invalid, isRecord, show } from "../../support/mod.ts";
import { d1Driver } from "./d1_driver.ts";
import { type Driver, isD1, type SqliteClient } from "./driver.ts";
import { localDriver } from "./local_driver.ts";

export function openDriver(db: SqliteClient, timeoutMs: number | undefined): Driver {
  const timeout = toTimeout(timeoutMs);
  if (typeof Reflect.get(Object(db), "getBookmark") === "function") {
    throw invalid(
      "Cannot use a D1 session, which may read a replica that has not seen a revocation: " +
        "pass the binding itself, without withSession()",
    );
  }
  if ("beginDistributed" in Object(db)) {
    throw invalid("Cannot use Bun.sql for SQLite: pass a Database of bun:sqlite");
  }
  if (typeof db?.prepare === "function") {
    if (isD1(db)) return d1Driver(db, timeout);
    if (typeof db.exec === "function") return localDriver(db, timeout);
  }
  const hint = isRecord(db) && "$client" in db ? ": pass its $client" : "";
  throw invalid(
    `Expected a D1 binding, or a node:sqlite or better-sqlite3 database, got ${show(db)}${hint}`,
  );
}
