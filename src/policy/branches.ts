import { invalid, isSameId, isThenable, show } from "../support/mod.ts";
import type { FieldNode, Operator } from "./conditions.ts";
import {
  checkedOperand,
  COMPARISONS,
  fieldOf,
  fieldTruth,
  type FromUser,
  isFromUser,
  type Subject,
} from "./fields.ts";
import type { User } from "./user.ts";

/*
 * Rules that only compare fields are laid out as branches, and one loop follows them: no call for
 * each `allOf` or `anyOf`, and no `eval`, which Workers forbid. A function of the user is called at
 * each check, which is cheap, so that neither `() => new Date()` nor a changed user goes stale.
 */

/** A comparison and where to go on from it, or the answer. */
export type Next = Branch | 0 | 1;

/** How two values of one kind can stand to each other, as bits. */
const LESS = 1;
const SAME = 2;
const MORE = 4;
const DIFFERENT = LESS | MORE;

const ACCEPTS: Readonly<Record<Operator, number>> = {
  eq: SAME,
  ne: DIFFERENT,
  lt: LESS,
  lte: LESS | SAME,
  gt: MORE,
  gte: MORE | SAME,
  in: 0,
  contains: 0,
};

interface Branch {
  readonly node: FieldNode;
  readonly negated: boolean;
  readonly field: string;
  readonly value: unknown;
  readonly ofUser: FromUser | undefined;
  /** The standings that pass, with `negated` taken into account. */
  readonly accepts: number;
  /** Whether it asks only if two values are the same. */
  readonly isEquality: boolean;
  readonly yes: Next;
  readonly no: Next;
}

const readers = new Map<string, FromUser>();

/**
 * A policy says `(user) => user.tenant` in dozens of rules, each time as a new function. One that only
 * reads a field can stand for all that read the same, and a few hot functions beat many cold ones.
 */
function shared(read: FromUser): FromUser {
  const source = Function.prototype.toString.call(read);
  const path = /^\(?([\w$]+)\)?\s*=>\s*\1((?:\??\.[\w$]+)+)$/.exec(source)?.[2];
  if (path === undefined) return read;
  if (!readers.has(path)) readers.set(path, read);
  return readers.get(path)!;
}

export function branch(node: FieldNode, negated: boolean, yes: Next, no: Next): Next {
  const { field, op, value } = node;
  const ofUser = isFromUser(value) && op !== "in" ? shared(value) : undefined;
  const accepts = ACCEPTS[op] && (negated ? (SAME | DIFFERENT) ^ ACCEPTS[op] : ACCEPTS[op]);
  const isEquality = op === "eq" || op === "ne";
  return { node, negated, field, value, ofUser, accepts, isEquality, yes, no };
}

/** Any comparison, given what the branch's own loop has read. */
function passes(at: Branch, expected: unknown, object: Subject, user: User | null): boolean {
  // A promise has no fields, so it always ends up here, and `shortcut` need not look for one.
  if (isThenable(object)) {
    throw invalid(`Cannot check: expected an object, got ${show(object)}; await it`);
  }
  const { node, field, negated } = at;
  if (node.op === "in") return fieldTruth(node, object, user) === !negated;
  const actual = fieldOf(object, field);
  const known = at.ofUser ? checkedOperand(field, expected) : expected;
  return known !== undefined && COMPARISONS[node.op](actual, known) === !negated;
}

export function follow(start: Next, object: Subject, user: User | null): 0 | 1 {
  let at = start;
  while (typeof at !== "number") {
    const { ofUser } = at;
    const actual = object[at.field];
    const expected = ofUser === undefined ? at.value : user === null ? undefined : ofUser(user);
    // Most comparisons are of two strings, two flags or two numbers.
    let standing = 0;
    if (typeof actual === "string") {
      if (typeof expected === "string" && at.isEquality) {
        standing = isSameId(actual, expected) ? SAME : DIFFERENT;
      }
    } else if (actual === true || actual === false) {
      if ((expected === true || expected === false) && at.isEquality) {
        standing = actual === expected ? SAME : DIFFERENT;
      }
    } else if (typeof actual === "number" && typeof expected === "number" && at.accepts !== 0) {
      standing = actual < expected
        ? LESS
        : actual > expected
        ? MORE
        : actual === expected
        ? SAME
        : 0;
    }
    const passed = standing === 0
      ? passes(at, expected, object, user)
      : (standing & at.accepts) !== 0;
    at = passed ? at.yes : at.no;
  }
  return at;
}
