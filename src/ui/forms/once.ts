/* Makes one change of a form that is sent twice, by a double click or a resend. */
import type { Context } from "hono";
import type { Submission } from "../../hono/mod.ts";
import { userOf } from "../../policy/mod.ts";
import { sha256 } from "../../support/mod.ts";

/** The hidden field that is new each time that a form is shown. */
export const ONCE_FIELD = "_once";

const KEEP_MS = 3_600_000;
const KEEP_AT_MOST = 10_000;
const WAIT_MS = 10_000;
const POLL_MS = 20;

interface Attempt {
  readonly at: number;
  receipt?: string;
}

// For the whole process, since an app may make its records anew for each request.
const attempts = new Map<string, Attempt>();

/** What requests share only if one user sent one showing of a form, unchanged, to one address. */
export async function sendingOf(c: Context, submission: Submission): Promise<string | undefined> {
  if (!submission.values(ONCE_FIELD)[0]) return undefined;
  const user = userOf(c.get("access"));
  return await sha256(JSON.stringify([user, c.req.url, submission.content()]));
}

/** A digest in the shape of a random UUID, so that every process gives a new row the same id. */
export function uuidFrom(digest: string): string {
  return digest.replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, "$1-$2-4$3-8$4-$5");
}

function forgetOld(): void {
  for (const [key, { at }] of attempts) {
    if (attempts.size < KEEP_AT_MOST && at > Date.now() - KEEP_MS) return;
    attempts.delete(key);
  }
}

/**
 * Runs `work`, unless it has succeeded under this key. `receiptOf` gives what to remember of a
 * success, and undefined for a failure. A repeat gets that receipt, or none if the first attempt
 * does not end in time.
 */
export async function once<T>(
  key: string | undefined,
  work: () => Promise<T>,
  receiptOf: (result: T) => string | undefined,
  repeat: (receipt: string | undefined) => T | Promise<T>,
): Promise<T> {
  if (key === undefined) return await work();
  forgetOld();
  for (let waited = 0; attempts.has(key); waited += POLL_MS) {
    const { receipt } = attempts.get(key)!;
    if (receipt !== undefined || waited >= WAIT_MS) return await repeat(receipt);
    // Polled: on Workers a promise of a request that the browser dropped may never settle.
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  }
  const attempt: Attempt = { at: Date.now() };
  attempts.set(key, attempt);
  try {
    const result = await work();
    attempt.receipt = receiptOf(result);
    return result;
  } finally {
    if (attempt.receipt === undefined) attempts.delete(key);
  }
}
