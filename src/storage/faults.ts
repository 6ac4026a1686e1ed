/* The failures that every remote store reports alike. */
import { checkInteger, PosternError } from "../support/mod.ts";

export function toTimeout(timeoutMs = 10_000): number {
  return checkInteger(timeoutMs, "timeoutMs", 1, 2 ** 31 - 1);
}

export function storeError(message: string, cause?: unknown): PosternError {
  return new PosternError("store", message, cause === undefined ? undefined : { cause });
}

export function pastDeadline(): PosternError {
  return storeError("The write is past its deadline");
}

/** `found` is 0 for storage that was never created. */
export function formatError(found: number, known: number): PosternError {
  return storeError(
    found <= known
      ? `The store is ${
        found ? `at format ${found}, not ${known}` : "not set up"
      }: run store.migrate()`
      : `The store has format ${found}, and this version of Postern knows only ${known}: upgrade it`,
  );
}

/** Fails `work` after `ms`. `expired` tells work that outlives its deadline to commit nothing. */
export function withDeadline<T>(
  ms: number,
  work: (expired: () => boolean) => Promise<T>,
  late = () => storeError(`The store did not answer within ${ms} ms`),
): Promise<T> {
  return new Promise((resolve, reject) => {
    let expired = false;
    const started = work(() => expired);
    const timer = setTimeout(() => {
      expired = true;
      reject(late());
    }, ms);
    started.finally(() => clearTimeout(timer)).then(resolve, reject);
  });
}

/** Waits a random while, longer with each attempt, so that rivals stop colliding. */
export function backOff(attempt: number): Promise<void> {
  const ms = Math.random() * Math.min(2 ** attempt, 200);
  return new Promise((resolve) => setTimeout(resolve, ms));
}
