import { backOff, pastDeadline, withDeadline } from "../../storage/mod.ts";
import type { Driver } from "./driver.ts";
import { failing, wordsOf } from "./statement.ts";

/** Something that a write had read has changed, so it starts again. */
export class Overtaken extends Error {}

/** Fails a batch as `Overtaken` does. */
export const OVERTAKEN: string = /* @__PURE__ */ failing("'overtaken'");

/** `losses` counts the earlier attempts. Once `expired`, it must commit nothing. */
export type Try<T> = (losses: number, expired: () => boolean) => Promise<T>;

export function isOvertaken(error: unknown): boolean {
  return error instanceof Overtaken || wordsOf(error) === "overtaken";
}

/** Repeats an optimistic write until it is not overtaken. Rivals in this process take turns. */
export function untilCommitted<T>(driver: Driver, name: string, attempt: Try<T>): Promise<T> {
  async function repeat(losses: number, expired: () => boolean): Promise<T> {
    for (; !expired(); losses++) {
      try {
        return await attempt(losses, expired);
      } catch (error) {
        if (!isOvertaken(error)) throw error;
      }
      // A transaction must not wait for a timer.
      if (!driver.joined) await backOff(Math.min(losses + 1, 6));
      else if (losses > 100) break;
    }
    throw pastDeadline();
  }
  if (!driver.remote) {
    return driver.inTurn(name, () => withDeadline(driver.timeout, (late) => repeat(0, late)));
  }
  return withDeadline(driver.timeout, (expired) =>
    attempt(0, expired).catch((error) => {
      if (!isOvertaken(error)) throw error;
      return driver.inTurn(name, () => repeat(1, expired));
    }));
}
