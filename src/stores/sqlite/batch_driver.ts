import { AmbientTransactions, backOff, withDeadline } from "../../storage/mod.ts";
import { createQueue } from "../../support/mod.ts";
import {
  type Batcher,
  type D1Reply,
  type Driver,
  outsideWrite,
  type SqliteClient,
} from "./driver.ts";
import type { Statement } from "./statement.ts";
import { repeatable } from "./transient.ts";

/** By the client that began them, so that reads on that client go through them. */
export const TRANSACTIONS: AmbientTransactions<Batcher> = /* @__PURE__ */ new AmbientTransactions();

/** A place in a line, which lapses if its request is cancelled and so never gives it up. */
interface Ticket {
  lapses: number;
}

const TICKET_MS = 2000;
const lines = new WeakMap<SqliteClient, Map<string, Set<Ticket>>>();

/** Waiters poll, because on Workers a promise of another request may never settle. */
async function waitInLine<T>(line: Set<Ticket>, task: () => Promise<T>): Promise<T> {
  const ticket = { lapses: 0 };
  try {
    for (;;) {
      const now = performance.now();
      ticket.lapses = now + TICKET_MS;
      for (const other of line.add(ticket)) {
        if (other === ticket) return await task();
        if (other.lapses > now) break;
        line.delete(other);
      }
      await backOff(3);
    }
  } finally {
    line.delete(ticket);
  }
}

export function batchDriver(db: SqliteClient, batcher: Batcher, timeout: number): Driver {
  const { joined } = batcher;
  const queue = joined ? createQueue() : undefined;
  const read = (statements: readonly Statement[]) =>
    withDeadline(
      timeout,
      () => repeatable(() => (TRANSACTIONS.on(db) ?? batcher).send(statements, false, [])),
    );
  const texts = (replies: D1Reply[]) =>
    replies.map(({ results }) => results.map(({ v }) => v as string));
  return {
    timeout,
    remote: !joined,
    joined,
    read: (statements) => read(statements).then(texts),
    select: (statement) => read([statement]).then(([reply]) => reply!.results.map(Object.values)),
    async write(statements) {
      if (TRANSACTIONS.on(db)) throw outsideWrite();
      return texts(await withDeadline(timeout, () => batcher.send(statements, true, [])));
    },
    inTurn(name, task) {
      if (queue) return queue(task);
      const byName = lines.get(db) ?? lines.set(db, new Map()).get(db)!;
      return waitInLine(byName.get(name) ?? byName.set(name, new Set()).get(name)!, task);
    },
  };
}
