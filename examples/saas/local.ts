import { drizzleStore } from "@postern/authz/drizzle";
import { migrate } from "drizzle-orm/sqlite-proxy/migrator";
import { DatabaseSync } from "node:sqlite";
import { fileURLToPath } from "node:url";
import { config } from "./db/database.ts";
import { drizzleOnNodeSqlite } from "./db/node_sqlite.ts";

/** Opens a SQLite file, and brings the app's tables and Postern's up to date. */
export async function openDatabase(path: string) {
  const connection = new DatabaseSync(path);
  connection.exec("pragma journal_mode = wal");
  const db = drizzleOnNodeSqlite(connection, config);
  const migrationsFolder = fileURLToPath(new URL("db/migrations", import.meta.url));
  await migrate(
    db,
    (statements) => Promise.resolve(connection.exec(`begin; ${statements.join(";")}; commit`)),
    { migrationsFolder },
  );
  await drizzleStore(db).migrate();
  return db;
}
