import { storeError } from "../../storage/mod.ts";
import { createQueue, invalid } from "../../support/mod.ts";
import { codeOf, type PgClient } from "./client.ts";
import type { Driver } from "./driver.ts";

interface Result {
  readonly command: string;
  readonly rows: string[][];
  readonly fields: readonly { readonly dataTypeID: number }[];
}

interface Connection extends PgClient {
  query(config: object): Promise<Result>;
  on(event: "error", listener: () => void): void;
  off(event: "error", listener: () => void): void;
  release(broken: boolean): void;
}

interface Pool extends PgClient {
  query(config: object): Promise<Result>;
  readonly totalCount: number;
  connect(): Promise<Connection>;
}

/** In place of the app's own parsers, which are global and read a `timestamp` as local time. */
const AS_TEXT = { getTypeParser: () => (text: string) => text };
const NO_TRANSACTION = "25P01";

const queues = new WeakMap<Connection, ReturnType<typeof createQueue>>();

function query(target: Connection | Pool, text: string, values: readonly unknown[] = []) {
  // No statement is named, since a pooler may not keep it and nothing says whether there is one.
  const send = () => target.query({ text, values, rowMode: "array", types: AS_TEXT });
  if ("totalCount" in target) return send();
  // pg wants a client to be given one statement at a time.
  if (!queues.has(target)) queues.set(target, createQueue());
  return queues.get(target)!(send);
}

async function inTransaction<T>(pool: Pool, mode: string, work: (tx: Driver) => Promise<T>) {
  const connection = await pool.connect();
  let broken = false;
  // A connection that the server ends between two statements would otherwise end the process.
  const onError = () => void (broken = true);
  connection.on("error", onError);
  try {
    await query(connection, `begin ${mode}`);
    const result = await work(pgDriver(connection));
    if ((await query(connection, "commit")).command === "COMMIT") return result;
    throw storeError("Postgres rolled the transaction back, since a statement in it had failed");
  } catch (error) {
    await query(connection, "rollback").catch(onError);
    throw error;
  } finally {
    connection.release(broken);
    connection.off("error", onError);
  }
}

export async function underSavepoint<T>(tx: Driver, work: (tx: Driver) => Promise<T>): Promise<T> {
  await tx.execute("savepoint postern").catch((error) => {
    // A transaction of Postern's own would take in whatever else the app sent meanwhile.
    throw codeOf(error) !== NO_TRANSACTION ? error : invalid(
      "Cannot write through a pg client that is in no transaction: pass a Pool, " +
        'if only new Pool({ max: 1 }), or run "begin" on the client first',
    );
  });
  try {
    const result = await work(tx);
    await tx.execute("release postern");
    return result;
  } catch (error) {
    // If this fails too, so does the caller's transaction, and the first error says more.
    await tx.execute("rollback to postern; release postern").catch(() => {});
    throw error;
  }
}

export function pgDriver(client: PgClient): Driver {
  const target = client as Pool | Connection;
  return {
    client,
    joined: !("totalCount" in target),
    execute: async (text, values) => (await query(target, text, values)).rows,
    async raw(text, values) {
      const { rows, fields } = await query(target, text, values);
      return { rows, types: fields.map(({ dataTypeID }) => dataTypeID) };
    },
    begin: (mode, work) =>
      "totalCount" in target
        ? inTransaction(target, mode, work)
        : underSavepoint(pgDriver(target), work),
  };
}
