import { TIMEOUT_MS } from "./app.ts";
import type { Ledger } from "./ledger.ts";

/** A request makes a few calls to the store, and fails with the first that times out. */
const HUNG_MS = 4 * TIMEOUT_MS + 5000;

export interface Answer {
  readonly operation: string;
  /** 0 if there was none. */
  readonly status: number;
  readonly text: string;
}

export interface Sending {
  readonly method: string;
  /** The request's id, by which its journal entry is found. */
  readonly operation: string;
  /** The statuses with which the app may say no. */
  readonly refusals: readonly number[];
}

export async function send(ledger: Ledger, url: string, sending: Sending): Promise<Answer> {
  const { method, operation, refusals } = sending;
  const hung = new AbortController();
  const timer = setTimeout(() => hung.abort(), HUNG_MS);
  let [status, text] = [0, ""];
  try {
    const headers = { "x-request-id": operation };
    const response = await fetch(url, { method, headers, signal: hung.signal });
    [text, status] = [await response.text(), response.status];
  } catch {
    if (hung.signal.aborted) ledger.harm("hung requests", operation);
  } finally {
    clearTimeout(timer);
  }
  ledger.requests++;
  if (status === 0 || status === 503) ledger.failed++;
  else if (status !== 200 && !refusals.includes(status)) {
    ledger.harm("errors other than the store's", `${operation}: ${status} ${text}`);
  }
  return { operation, status, text };
}
