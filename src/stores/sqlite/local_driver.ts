import { backOff } from "../../storage/mod.ts";
import { type AsyncContext, createAsyncContext, createQueue } from "../../support/mod.ts";
import { Connection, isBusy, type OpenTransaction } from "./connection.ts";
import { type Driver, type LocalClient, outsideWrite } from "./driver.ts";

/** By the `tx` that `withTransaction` hands out. */
export const transactions: WeakMap<LocalClient, OpenTransaction> = new WeakMap();

let context: AsyncContext<OpenTransaction> | undefined;

/** Tells a transaction's own calls from those of other requests. */
export function transactionContext(): AsyncContext<OpenTransaction> {
  return context ??= createAsyncContext();
}

const queues = new WeakMap<LocalClient, Map<string, ReturnType<typeof createQueue>>>();

export function localDriver(db: LocalClient, timeout: number): Driver {
  const joined = transactions.get(db);
  const connection = joined?.connection ?? Connection.of(db);
  const isMine = () => !!connection.open && connection.open === transactionContext().getStore();

  function refuseIfMine(): void {
    if (!joined && isMine()) throw outsideWrite();
  }

  async function whenFree<T>(run: () => T): Promise<T> {
    if (joined) {
      joined.check();
      return run();
    }
    for (let tries = 1, deadline = 0;; tries++) {
      // A transaction's own loaders may read through it; nobody else may.
      while (connection.open && !isMine()) await connection.open.ended;
      try {
        return run();
      } catch (error) {
        // Another process has the file, and this connection may have no busy timeout.
        deadline ||= performance.now() + timeout;
        if (!isBusy(error) || performance.now() > deadline) throw error;
        await backOff(Math.min(tries, 4));
      }
    }
  }

  return {
    timeout,
    remote: false,
    joined: !!joined,
    read: (statements) => whenFree(() => connection.nested(statements)),
    select: (statement) => whenFree(() => connection.rowsOf(statement).map(Object.values)),
    async write(statements) {
      refuseIfMine();
      return await whenFree(() =>
        joined ? connection.nested(statements) : connection.alone(statements)
      );
    },
    async inTurn(name, task) {
      refuseIfMine();
      const byName = queues.get(db) ?? queues.set(db, new Map()).get(db)!;
      return await (byName.get(name) ?? byName.set(name, createQueue()).get(name)!)(task);
    },
  };
}
