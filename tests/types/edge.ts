import type { PGlite, Transaction as PgliteTransaction } from "@electric-sql/pglite";
import type { Client, Transaction } from "@libsql/client";
import type { Pool } from "@neondatabase/serverless";
import { createAuthz, definePolicy, resource } from "@postern/authz";
import * as drizzle from "@postern/authz/drizzle";
import * as postgres from "@postern/authz/postgres";
import * as sqlite from "@postern/authz/sqlite";
import type { LibSQLDatabase } from "drizzle-orm/libsql";
import { integer, sqliteTable } from "drizzle-orm/sqlite-core";

/** As Cloudflare's types have it. */
interface DurableObjectStorage {
  sql: {
    exec<T extends Record<string, unknown>>(query: string, ...bindings: unknown[]): Iterable<T>;
  };
  transactionSync<T>(closure: () => T): T;
}

declare const lite: PGlite, pool: Pool, turso: Client, storage: DurableObjectStorage;
declare const db: LibSQLDatabase;
const policy = definePolicy({ resources: { note: resource<{ id: number }>() } });
const authz = createAuthz({ policy, store: drizzle.drizzleStore(db) });

for (const client of [lite, pool]) {
  postgres.postgresStore(client);
  postgres.postgresRows(client, { note: "notes" });
}
for (const client of [turso, storage]) {
  sqlite.sqliteStore(client);
  sqlite.sqliteRows(client, { note: "notes" });
}
// @ts-expect-error It has no transactions.
sqlite.sqliteStore(storage.sql);

await postgres.withTransaction(authz, async (_, tx: PgliteTransaction) => {
  await postgres.postgresStore(tx).migrate();
});
await sqlite.withTransaction(authz, async (_, tx: Transaction) => {
  sqlite.sqliteTable(tx, "notes");
  await tx.execute("delete from notes");
});
const notes = sqliteTable("notes", { id: integer().notNull() });
const [rows] = await drizzle.withBatch(authz, [db.select().from(notes)], async () => {});
rows satisfies { id: number }[];
