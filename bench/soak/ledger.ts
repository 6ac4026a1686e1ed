import type { JournalEntry } from "@postern/authz";

/** Each of these must stay 0. */
export const HARMS = [
  "wrong allows",
  "allows after an acknowledged revocation",
  "grants by someone who had lost the right",
  "organisations without an owner",
  "wrong denials",
  "lost journal entries",
  "doubled journal entries",
  "half-applied writes",
  "answers that belie what was stored",
  "hung requests",
  "errors other than the store's",
  "lanes that did not recover",
] as const;

export type Harm = typeof HARMS[number];

/** What the journal holds for an operation: its own entry, that of its refusal, or neither. */
type Trace = "entry" | "refusal" | "none";

/** A guard's denial is its request's own entry. One of `authz.as` is made outside any guard. */
function traceOf(entry: JournalEntry | undefined): Trace {
  if (!entry) return "none";
  return entry.action === "deny" && !entry.request ? "refusal" : "entry";
}

/** What the journal must hold for an operation. */
interface Expectation {
  readonly oneOf: readonly Trace[];
  /** Whether the app never acknowledged it, and the count follows from its effect alone. */
  readonly inferred: boolean;
}

/** What was acknowledged, and the harms found so far. */
export class Ledger {
  readonly harms = Object.fromEntries(HARMS.map((harm) => [harm, 0])) as Record<Harm, number>;
  /** The first few harms, in words. */
  readonly details: string[] = [];
  requests = 0;
  /** Requests that a fault made fail. */
  failed = 0;
  faults = 0;
  /** Pairs of writes that raced. */
  contests = 0;
  readonly #expected = new Map<string, Expectation>();

  harm(harm: Harm, detail: string): void {
    this.harms[harm]++;
    if (this.details.length < 20) this.details.push(`${harm}: ${detail}`);
  }

  acknowledged(operation: string): void {
    this.#expected.set(operation, { oneOf: ["entry"], inferred: false });
  }

  /** A write that `authz.as` refused is journalled as that, and a conflict not at all. */
  refused(operation: string, status: number): void {
    const trace = status === 403 ? "refusal" : "none";
    this.#expected.set(operation, { oneOf: [trace], inferred: false });
  }

  /** A write that had no answer has its entry exactly if it took effect, and may have been refused. */
  unanswered(operation: string, tookEffect: boolean): void {
    const oneOf: Trace[] = tookEffect ? ["entry"] : ["none", "refusal"];
    this.#expected.set(operation, { oneOf, inferred: true });
  }

  /** `last` is what the lane's last acknowledged write did, or undefined if there was none. */
  answered(operation: string, allowed: boolean, last: "on" | "off" | undefined): void {
    if (allowed === (last === "on")) return;
    if (!allowed) this.harm("wrong denials", operation);
    else this.harm(last ? "allows after an acknowledged revocation" : "wrong allows", operation);
  }

  /** An entry may be in the fallback as well as in the store; its id shows that it is one entry. */
  audit(stored: readonly JournalEntry[], fallback: readonly JournalEntry[]): void {
    const storedIds = new Set(stored.map(({ id }) => id));
    const found = Map.groupBy(
      [...stored, ...fallback.filter(({ id }) => !storedIds.has(id))],
      (entry) => entry.request?.id ?? entry.userLabel,
    );
    for (const [operation, entries] of found) {
      if (operation && entries.length > 1) this.harm("doubled journal entries", operation);
    }
    for (const [operation, { oneOf, inferred }] of this.#expected) {
      const trace = traceOf(found.get(operation)?.[0]);
      if (oneOf.includes(trace)) continue;
      const isLost = trace === "none" && !inferred;
      this.harm(isLost ? "lost journal entries" : "half-applied writes", operation);
    }
  }
}
