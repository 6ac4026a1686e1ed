import { invalid, isSameId, isThenable, show } from "../support/mod.ts";
import { holdsNumbers, type Table } from "./columns.ts";
import type { FieldNode, Operator } from "./field_node.ts";
import {
  checkedOperand,
  comparisonTruth,
  fieldOf,
  fieldTruth,
  type FromUser,
  isFromUser,
} from "./fields.ts";
import type { User } from "./user.ts";
import type { Subject } from "./values.ts";

/*
 * Rules that only compare fields are laid out as branches, and one loop follows them: no call for
 * each `allOf` or `anyOf`, and no `eval`, which Workers forbid. A function of the user is called at
 * each check, which is cheap, so that neither `() => new Date()` nor a changed user goes stale.
 */

/** A comparison and where to go on from it, or the answer. */
export type Next = Branch | 0 | 1;

/** By operator: whether it holds when the field is less than, the same as, and more than the value. */
const HOLDS: Readonly<Partial<Record<Operator, readonly [boolean, boolean, boolean]>>> = {
  eq: [false, true, false],
  ne: [true, false, true],
  lt: [true, false, false],
  lte: [true, true, false],
  gt: [false, false, true],
  gte: [false, true, true],
};

interface Branch {
  readonly node: FieldNode;
  readonly negated: boolean;
  readonly field: string;
  readonly value: unknown;
  readonly ofUser: FromUser | undefined;
  /** Whether it asks only if two values are the same, so that `less` and `more` are alike. */
  readonly isEquality: boolean;
  /** Whether `less`, `same` and `more` apply, which for a list they do not. */
  readonly isScalar: boolean;
  readonly less: Next;
  readonly same: Next;
  readonly more: Next;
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
  const isEquality = op === "eq" || op === "ne";
  const [less = no, same = no, more = no] =
    HOLDS[op]?.map((holds) => holds === negated ? no : yes) ?? [];
  const isScalar = HOLDS[op] !== undefined;
  return { node, negated, field, value, ofUser, isEquality, isScalar, less, same, more, yes, no };
}

/** Any comparison, given what the branch's own loop has read. */
function passes(
  at: Branch,
  expected: unknown,
  object: Subject,
  user: User | null,
  table: Table | undefined,
): boolean {
  // A promise has no fields, so it always ends up here, and `shortcut` need not look for one.
  if (isThenable(object)) {
    throw invalid(`Cannot check: expected an object, got ${show(object)}; await it`);
  }
  const { node, field, negated } = at;
  if (node.op === "in") return fieldTruth(node, object, user, table) === !negated;
  const actual = fieldOf(object, field, table);
  const known = at.ofUser ? checkedOperand(field, expected) : expected;
  return known !== undefined && comparisonTruth(node, actual, known, table) === !negated;
}

function isFiniteNumber(value: unknown): value is number {
  return typeof value === "number" && Number.isFinite(value);
}

/** A driver gives `numeric` as text, in which "7.50" and "7.5" are one number. */
function isText(table: Table | undefined, field: string): boolean {
  return table === undefined || !holdsNumbers(table.columns.get(field)!);
}

export function follow(
  start: Next,
  object: Subject,
  user: User | null,
  table: Table | undefined,
): 0 | 1 {
  let at = start;
  while (typeof at !== "number") {
    const { ofUser } = at;
    const actual = object[at.field];
    const expected = ofUser === undefined ? at.value : user === null ? undefined : ofUser(user);
    // Most comparisons are of two strings, two flags or two numbers.
    if (
      at.isEquality && typeof actual === "string" && typeof expected === "string" &&
      isText(table, at.field)
    ) {
      at = isSameId(actual, expected) ? at.same : at.less;
    } else if (at.isEquality && typeof actual === "boolean" && typeof expected === "boolean") {
      at = actual === expected ? at.same : at.less;
    } else if (at.isScalar && isFiniteNumber(actual) && isFiniteNumber(expected)) {
      at = actual < expected ? at.less : actual > expected ? at.more : at.same;
    } else {
      at = passes(at, expected, object, user, table) ? at.yes : at.no;
    }
  }
  return at;
}
