import { type AsyncContext, createAsyncContext } from "../../support/mod.ts";
import type { Inside } from "./database.ts";

/* Lets a loader find the transaction that it was called in, whichever access called it. */

interface Current {
  readonly client: unknown;
  readonly outer: Current | undefined;
  /** Unset once it has ended: a timer that it started still sees this. */
  tx: Inside | undefined;
}

let context: AsyncContext<Current> | undefined;

export async function during<T>(db: Inside, tx: Inside, work: () => Promise<T>): Promise<T> {
  context ??= createAsyncContext();
  const current: Current = { client: db.session.client, outer: context.getStore(), tx };
  try {
    return await context.run(current, work);
  } finally {
    current.tx = undefined;
  }
}

export function transactionOn({ session }: Inside): Inside | undefined {
  for (let current = context?.getStore(); current; current = current.outer) {
    if (current.client === session.client && current.tx) return current.tx;
  }
}
