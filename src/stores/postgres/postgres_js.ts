import { inferred, type PostgresClient } from "./client.ts";
import type { Driver } from "./driver.ts";

/** What postgres.js 3 and 4 have in common. A pool has `begin`, and a transaction `savepoint`. */
interface Sql extends PostgresClient {
  unsafe(text: string, values: unknown[], options: { prepare?: boolean; simple?: boolean }): {
    values(): Promise<string[][]>;
    raw(): Promise<(object | null)[][] & { columns: { type: number }[] }>;
  };
  begin<T>(mode: string, work: (tx: Sql) => Promise<T>): Promise<T>;
  savepoint?<T>(work: (tx: Sql) => Promise<T>): Promise<T>;
}

const TEXT = 25;

export function postgresJsDriver(client: PostgresClient): Driver {
  const sql = client as Sql;
  return {
    client,
    joined: !!sql.savepoint,
    // Typed parameters save version 4 the round trip of asking the server about them. Rows come as
    // arrays, which no `transform` of the client renames.
    execute: async (text, values = [], prepare = false) =>
      await sql.unsafe(text, values.map((value) => sql.typed(value, TEXT)), { prepare }).values(),
    async raw(text, values) {
      const typed = values.map((value) => inferred(sql, value));
      const result = await sql.unsafe(text, typed, { simple: false }).raw();
      return {
        rows: result.map((row) => row.map((buffer) => buffer && buffer.toString())),
        types: result.columns.map(({ type }) => type),
      };
    },
    async begin(mode, work) {
      // Wrapped, because the client awaits the elements of an array that it is handed.
      const wrapped = async (tx: Sql) => ({ result: await work(postgresJsDriver(tx)) });
      return (await (sql.savepoint ? sql.savepoint(wrapped) : sql.begin(mode, wrapped))).result;
    },
  };
}
