/* Lets a read find the transaction that it was called in, whichever access called it. */
import { type AsyncContext, createAsyncContext } from "../support/mod.ts";

interface Current {
  readonly kind: object;
  readonly client: unknown;
  readonly outer: Current | undefined;
  /** Unset once it has ended: a timer that it started still sees this. */
  tx: unknown;
}

let context: AsyncContext<Current | undefined> | undefined;

function find(test: (current: Current) => boolean): Current | undefined {
  let current = context?.getStore();
  while (current && !(current.tx && test(current))) current = current.outer;
  return current;
}

/** Whether the call was made inside any transaction that Postern began. */
export function isInTransaction(): boolean {
  return !!find(() => true);
}

export function outsideTransactions<R>(work: () => R): R {
  return context ? context.run(undefined, work) : work();
}

/** The open transactions of one kind of client. */
export class AmbientTransactions<T> {
  async during<R>(client: unknown, tx: T, work: () => Promise<R>): Promise<R> {
    context ??= createAsyncContext();
    const current: Current = { kind: this, client, outer: context.getStore(), tx };
    try {
      return await context.run(current, work);
    } finally {
      current.tx = undefined;
    }
  }

  on(client: unknown): T | undefined {
    return find((one) => one.kind === this && one.client === client)?.tx as T | undefined;
  }
}
