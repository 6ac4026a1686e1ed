/* A streamed response leaves before its handler is done, so its outcome is known only later. */
import type { Context } from "hono";

/**
 * Calls `seen` when the handler answers with a stream. A finished response cannot be asked: each
 * has a stream for its body, and touching that costs an ordinary one its known length.
 */
export function watchForStream(c: Context, seen: () => void): void {
  for (const name of ["body", "newResponse"] as const) {
    const respond = c[name] as (...given: unknown[]) => never;
    const value = (...given: unknown[]) => {
      if (given[0] instanceof ReadableStream) seen();
      return respond.apply(c, given);
    };
    // In Hono 5 these are getters, which cannot be assigned to.
    Object.defineProperty(c, name, { value, configurable: true, writable: true });
  }
}

/** For a response that was not made through the context. */
export function saysStream({ headers }: Response): boolean {
  return headers.has("transfer-encoding") || headers.get("content-type") === "text/event-stream";
}

/** Resolves once all that needs no I/O has run. */
export function nextTurn(): Promise<undefined> {
  return new Promise((resolve) => setTimeout(() => resolve(undefined), 0));
}

/** A response's body that is kept from the client. */
export interface HeldBody {
  /** Resolves at the first chunk or the end, and to `false` if the stream fails before either. */
  readonly begun: Promise<boolean>;
  /** Lets the body flow once `cleared` resolves; `false` breaks it off unread. */
  release(cleared: Promise<boolean>): void;
}

export function holdBody(c: Context, body: ReadableStream<Uint8Array>): HeldBody {
  const reader = body.getReader();
  const first = reader.read();
  return {
    begun: first.then(() => true, () => false),
    release(cleared) {
      let started = false;
      const held = new ReadableStream<Uint8Array>({
        async pull(controller) {
          if (!await cleared) {
            await reader.cancel();
            throw new Error("The response was withheld: the journal is unavailable");
          }
          const { done, value } = await (started ? reader.read() : first);
          started = true;
          if (done) controller.close();
          else controller.enqueue(value);
        },
        cancel: (reason) => reader.cancel(reason),
      }, { highWaterMark: 0 });
      c.res = new Response(held, c.res);
    },
  };
}

export function waitUntil(c: Context, work: Promise<unknown>): void {
  try {
    c.executionCtx.waitUntil(work);
  } catch {
    // Only Workers have an execution context; elsewhere the process simply carries on.
  }
}
