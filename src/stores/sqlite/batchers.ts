import type { Batcher, D1Client, D1Reply, SqliteClient } from "./driver.ts";
import { durableBatcher } from "./durable_object.ts";
import { libsqlBatcher } from "./libsql.ts";
import type { Bound } from "./statement.ts";

interface Prepared {
  bind(...values: readonly Bound[]): object;
}

function d1Batcher(db: D1Client): Batcher {
  return {
    name: "D1",
    joined: false,
    async send(own, _, given) {
      const bound = own.map(({ text, values }) => (db.prepare(text) as Prepared).bind(...values));
      return await db.batch([...bound, ...given] as never[]) as D1Reply[];
    },
  };
}

/** Nothing for a local connection. */
export function batcherOf(db: SqliteClient, timeout: number): Batcher | undefined {
  if ("executeMultiple" in db) return libsqlBatcher(db, timeout);
  if ("transactionSync" in db) return durableBatcher(db);
  if ("prepare" in db && "batch" in db && typeof db.batch === "function") return d1Batcher(db);
}
