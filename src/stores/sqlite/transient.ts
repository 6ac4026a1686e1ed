import { backOff } from "../../storage/mod.ts";
import { messageOf } from "../../support/mod.ts";

/** The errors after which Cloudflare advises another try. An overloaded database is not one. */
const TRANSIENT = [
  "Network connection lost",
  "storage caused object to be reset",
  "reset because its code was updated",
  "transient issue on remote node",
];

export const MAX_TRIES = 4;

/** Whether D1 failed for a passing reason. A write that it failed so may have been committed. */
export function isTransient(error: unknown): boolean {
  return TRANSIENT.some((words) => messageOf(error).includes(words));
}

/** Runs a task again after a transient error, so it must be one that does no harm twice. */
export async function repeatable<T>(task: () => Promise<T>): Promise<T> {
  for (let tries = 1;; tries++) {
    try {
      return await task();
    } catch (error) {
      if (tries === MAX_TRIES || !isTransient(error)) throw error;
      await backOff(tries + 4);
    }
  }
}
