import { backOff, withDeadline } from "../../storage/mod.ts";
import type { D1Client, Driver } from "./driver.ts";
import type { Bound, Statement } from "./statement.ts";
import { repeatable } from "./transient.ts";

interface Prepared {
  bind(...values: readonly Bound[]): never;
}

interface Reply {
  readonly results: readonly { readonly v: string }[];
}

/** A place in a line, which lapses if its request is cancelled and so never gives it up. */
interface Ticket {
  lapses: number;
}

const TICKET_MS = 2000;
const lines = new WeakMap<D1Client, Map<string, Set<Ticket>>>();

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

export function d1Driver(db: D1Client, timeout: number): Driver {
  async function repliesTo(statements: readonly Statement[]): Promise<Reply[]> {
    const bound = statements.map(({ text, values }) =>
      (db.prepare(text) as Prepared).bind(...values)
    );
    return await db.batch(bound) as Reply[];
  }
  const send = async (statements: readonly Statement[]) =>
    (await repliesTo(statements)).map(({ results }) => results.map(({ v }) => v));
  return {
    timeout,
    remote: true,
    joined: false,
    read: (statements) => withDeadline(timeout, () => repeatable(() => send(statements))),
    select: (statement) =>
      withDeadline(timeout, () => repeatable(() => repliesTo([statement])))
        .then(([reply]) => reply!.results.map(Object.values)),
    write: (statements) => withDeadline(timeout, () => send(statements)),
    inTurn(name, task) {
      const byName = lines.get(db) ?? lines.set(db, new Map()).get(db)!;
      return waitInLine(byName.get(name) ?? byName.set(name, new Set()).get(name)!, task);
    },
  };
}
