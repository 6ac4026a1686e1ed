import { checkDepth } from "../directory/mod.ts";
import { NO, type Outcome, type PermissionEntry, type Subject, YES } from "../policy/mod.ts";

interface Asked {
  /** How many were being worked out when this one was asked for. */
  readonly depth: number;
  /** Undefined while it is being worked out. */
  outcome: Outcome | undefined;
  /** The least depth of an unfinished one that was taken for denied on the way to this outcome. */
  restsOn: number;
}

/**
 * The answers, within one evaluation, of permissions whose rules ask for themselves on a parent.
 * Each is worked out once, however many ways lead to it, and a cycle in the data gives nothing.
 */
export class Recursion {
  readonly #asked = new Map<Subject, Map<PermissionEntry, Asked>>();
  readonly #stack: Asked[] = [];
  /** The finished ones that rest on an unfinished one, oldest first, with how to drop each. */
  readonly #provisional: (readonly [Asked, () => void])[] = [];

  #undecidable = false;

  /**
   * Whether a denial is known, so that its `not` may match. One that a cycle still holds open is not,
   * and any later one may rest on the `not` that then failed.
   */
  isSurelyDenied(entry: PermissionEntry, row: Subject): boolean {
    const asked = this.#asked.get(row)?.get(entry);
    this.#undecidable ||= !!asked && (asked.outcome === undefined || asked.restsOn < Infinity);
    return !this.#undecidable;
  }

  decide(entry: PermissionEntry, row: Subject, evaluate: () => Outcome): Outcome {
    const asked = this.#asked.get(row)?.get(entry) ?? this.#workOut(entry, row, evaluate);
    const caller = this.#stack.at(-1);
    const restsOn = asked.outcome === undefined ? asked.depth : asked.restsOn;
    if (caller) caller.restsOn = Math.min(caller.restsOn, restsOn);
    return asked.outcome ?? NO;
  }

  #workOut(entry: PermissionEntry, row: Subject, evaluate: () => Outcome): Asked {
    const asked: Asked = { depth: this.#stack.length, outcome: undefined, restsOn: Infinity };
    checkDepth(asked.depth + 1, entry.resource);
    const entries = this.#asked.get(row) ?? new Map<PermissionEntry, Asked>();
    this.#asked.set(row, entries.set(entry, asked));
    const drop = () => entries.delete(entry);
    const mark = this.#provisional.length;
    this.#stack.push(asked);
    try {
      asked.outcome = evaluate();
    } finally {
      this.#stack.pop();
      if (asked.outcome === undefined) drop();
      if (asked.outcome === YES || asked.restsOn >= asked.depth) asked.restsOn = Infinity;
      if (asked.outcome !== NO) {
        // Those that took this one for denied were wrong to.
        for (const [one, drop] of this.#provisional.splice(mark)) if (one.outcome === NO) drop();
      } else if (asked.restsOn === Infinity) {
        for (const [one] of this.#provisional.splice(mark)) one.restsOn = Infinity;
      } else {
        // Its depth is free for another now, so those that rested on it rest on what it does.
        for (const [one] of this.#provisional.slice(mark)) one.restsOn = asked.restsOn;
      }
    }
    if (asked.restsOn < Infinity) this.#provisional.push([asked, drop]);
    return asked;
  }
}
