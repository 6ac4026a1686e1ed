/* Lets a read find the transaction that it was called in, whichever access called it. */
import { type AsyncContext, createAsyncContext } from "../support/mod.ts";

interface Current<T> {
  readonly client: unknown;
  readonly outer: Current<T> | undefined;
  /** Unset once it has ended: a timer that it started still sees this. */
  tx: T | undefined;
}

/** The open transactions of one kind of client. */
export class AmbientTransactions<T> {
  #context: AsyncContext<Current<T>> | undefined;

  async during<R>(client: unknown, tx: T, work: () => Promise<R>): Promise<R> {
    const context = this.#context ??= createAsyncContext();
    const current: Current<T> = { client, outer: context.getStore(), tx };
    try {
      return await context.run(current, work);
    } finally {
      current.tx = undefined;
    }
  }

  on(client: unknown): T | undefined {
    for (let current = this.#context?.getStore(); current; current = current.outer) {
      if (current.client === client && current.tx) return current.tx;
    }
  }
}
