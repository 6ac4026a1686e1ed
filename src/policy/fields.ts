import { invalid, PosternError, show } from "../support/mod.ts";
import type { FieldNode, Operator } from "./conditions.ts";
import { checkSpelling } from "./spelling.ts";
import type { User } from "./user.ts";
import { compare, equals, isScalar, toNumeric, type Truth } from "./values.ts";

/** An object under check. */
export type Subject = Readonly<Record<string, unknown>>;

/** Where the name of a field would go on into its value, as other libraries allow. */
const PATH = /(?<=.)(?:\??\.|\[|__|->)/;

/** A missing field is null, but neither another spelling nor a path into the object passes for one. */
export function fieldOf(object: Subject, field: string): unknown {
  const value = object[field];
  if (value !== undefined) return value;
  checkSpelling(object, field);
  const head = field.slice(0, PATH.exec(field)?.index);
  if (head === field || field in object || !(head in object)) return undefined;
  throw invalid(
    `Cannot read field ${show(field)}: a condition does not look inside ${show(head)}; ` +
      "use a field of the object itself, or a callback",
  );
}

export type FromUser = (user: User) => unknown;

export function isFromUser(operand: unknown): operand is FromUser {
  return typeof operand === "function";
}

function badOperand(field: string, value: unknown): PosternError {
  return new PosternError(
    "rule",
    `Cannot compare field ${show(field)}: its function of the user returned ${show(value)}`,
  );
}

/** Returns `undefined` for what is unknown. */
export function checkedOperand(field: string, value: unknown): unknown {
  if (typeof value === "string" || isScalar(value)) return value;
  if (value === null || value === undefined) return undefined;
  throw badOperand(field, value);
}

/** The value that an operand has for this user, or `undefined` when that is unknown. */
function operandFor(field: string, operand: unknown, user: User | null): unknown {
  if (!isFromUser(operand)) return operand;
  return user === null ? undefined : checkedOperand(field, operand(user));
}

function listFor(node: FieldNode, user: User | null): readonly unknown[] | undefined {
  const list = isFromUser(node.value) ? user && node.value(user) : node.value;
  if (Array.isArray(list)) return list;
  if (list === null || list === undefined) return undefined;
  throw badOperand(node.field, list);
}

function itemFor(node: FieldNode, item: unknown, user: User | null): unknown {
  return typeof node.value === "function"
    ? checkedOperand(node.field, item)
    : operandFor(node.field, item, user);
}

/** What the node compares with for this user. `undefined`, alone or in a list, is unknown. */
export function expectedValue(node: FieldNode, user: User | null): unknown {
  return node.op === "in"
    ? listFor(node, user)?.map((item) => itemFor(node, item, user))
    : operandFor(node.field, node.value, user);
}

function ordering(accept: (order: number) => boolean): (a: unknown, b: unknown) => Truth {
  return (actual, expected) => {
    if (actual === null || actual === undefined || expected === null) return false;
    const order = compare(actual, expected);
    return Number.isNaN(order) ? undefined : accept(order);
  };
}

const COMPARISONS: Record<Exclude<Operator, "in">, (a: unknown, b: unknown) => Truth> = {
  eq: equals,
  ne(actual, expected) {
    const same = equals(actual, expected);
    return same === undefined ? undefined : !same;
  },
  lt: ordering((order) => order < 0),
  lte: ordering((order) => order <= 0),
  gt: ordering((order) => order > 0),
  gte: ordering((order) => order >= 0),
  contains(actual, expected) {
    if (actual === null || actual === undefined) return false;
    if (!Array.isArray(actual)) return undefined;
    let truth: Truth = false;
    for (let index = 0; index < actual.length; index++) {
      const same = equals(actual[index], expected);
      if (same) return true;
      if (same === undefined) truth = undefined;
    }
    return truth;
  },
};

/** Whether the node orders a field by a user's value that is a number in the form of text. */
export function ordersByNumeral(node: FieldNode, expected: unknown): boolean {
  return typeof expected === "string" && /^[lg]te?$/.test(node.op) &&
    (node.numeral === true || isFromUser(node.value)) && toNumeric(expected) !== undefined;
}

/** Any comparison but `in`, of a field with a value that is known. */
export function comparisonTruth(node: FieldNode, actual: unknown, expected: unknown): Truth {
  const test = COMPARISONS[node.op as Exclude<Operator, "in">];
  const truth = test(actual, expected);
  // Drivers give `int8` and `numeric` as text, and as text "1000000" is less than "5000".
  if (typeof actual !== "string" || !ordersByNumeral(node, expected)) return truth;
  const asNumbers = test(actual, toNumeric(expected));
  if (asNumbers === undefined || asNumbers === truth) return truth;
  throw new PosternError(
    "rule",
    `Cannot compare field ${show(node.field)} with the user's value: both are numbers in the ` +
      "form of text, and their order as text is not their order as numbers; " +
      "have the function of the user return a number or a bigint",
  );
}

function isIn(node: FieldNode, actual: unknown, user: User | null): Truth {
  const list = listFor(node, user);
  if (list === undefined) return undefined;
  let truth: Truth = false;
  for (let index = 0; index < list.length; index++) {
    const expected = itemFor(node, list[index], user);
    const same = expected === undefined ? undefined : equals(actual, expected);
    if (same) return true;
    if (same === undefined) truth = undefined;
  }
  return truth;
}

/** Evaluates one comparison, in three-valued logic. */
export function fieldTruth(node: FieldNode, object: Subject, user: User | null): Truth {
  const actual = fieldOf(object, node.field);
  if (node.op === "in") return isIn(node, actual, user);
  const expected = operandFor(node.field, node.value, user);
  return expected === undefined ? undefined : comparisonTruth(node, actual, expected);
}
