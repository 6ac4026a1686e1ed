import { toTimeout } from "../../storage/mod.ts";
import { invalid, isRecord, show } from "../../support/mod.ts";
import { batchDriver } from "./batch_driver.ts";
import { batcherOf } from "./batchers.ts";
import type { Driver, SqliteClient } from "./driver.ts";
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
  if ("databaseSize" in Object(db)) {
    throw invalid("Cannot use ctx.storage.sql, which has no transactions: pass ctx.storage");
  }
  const client: SqliteClient = Object(db);
  const batcher = batcherOf(client, timeout);
  if (batcher) return batchDriver(client, batcher, timeout);
  if ("prepare" in client && "exec" in client) return localDriver(client, timeout);
  const hint = isRecord(db) && "$client" in db ? ": pass its $client" : "";
  throw invalid(
    "Expected a D1 binding, a libSQL client, a Durable Object's storage, or a node:sqlite or " +
      `better-sqlite3 database, got ${show(db)}${hint}`,
  );
}
