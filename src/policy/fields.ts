import { invalid, PosternError, show } from "../support/mod.ts";
import { allows, asNumbers, holdsNumbers, mismatch, type Table } from "./columns.ts";
import { isDraft, parentsOfStub } from "./drafts.ts";
import type { FieldNode, Operator } from "./field_node.ts";
import { checkSpelling } from "./spelling.ts";
import type { User } from "./user.ts";
import { compare, equals, isScalar, type Subject, toNumeric, type Truth } from "./values.ts";

/** Where the name of a field would go on into its value, as other libraries allow. */
const PATH = /(?<=.)(?:\??\.|\[|__|->)/;

/** The value of a draft's field that only the database can work out, or of a stub's. */
export const UNKNOWN: unique symbol = Symbol("postern unknown");

function absentFrom(table: Table, object: Subject, field: string): unknown {
  const value = table.columns.get(field)?.default;
  if (parentsOfStub(object)) return UNKNOWN;
  if (isDraft(object)) return value === undefined ? UNKNOWN : value;
  throw invalid(
    `Cannot read field ${show(field)}: the object lacks it, though table ${show(table.name)} has ` +
      "that column; select the column too",
  );
}

/**
 * A missing field is null, but neither another spelling nor a path into the object passes for one.
 * Where the object's `table` is known, only a draft may lack a field.
 */
export function fieldOf(object: Subject, field: string, table?: Table): unknown {
  const value = object[field];
  if (value !== undefined) return value;
  checkSpelling(object, field);
  if (table) return absentFrom(table, object, field);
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

/** A comparison by the type of the field's column, which may not allow it. */
function typedTruth(node: FieldNode, actual: unknown, expected: unknown, table: Table): Truth {
  const { field, op } = node;
  const column = table.columns.get(field)!;
  if (!allows(column, op, expected)) throw mismatch(table.name, field, column, op, expected);
  if (actual === UNKNOWN) return undefined;
  const test = COMPARISONS[op === "in" ? "eq" : op];
  if (!holdsNumbers(column)) return test(actual, expected);
  const asNumber = (held: unknown, test: typeof equals) =>
    typeof held === "string" ? test(...asNumbers(held, expected)) : test(held, expected);
  if (op !== "contains" || !Array.isArray(actual)) return asNumber(actual, test);
  const truths = actual.map((item) => asNumber(item, equals));
  return truths.includes(true) || (truths.includes(undefined) ? undefined : false);
}

/** Any comparison but `in`, of a field with a value that is known. */
export function comparisonTruth(
  node: FieldNode,
  actual: unknown,
  expected: unknown,
  table?: Table,
): Truth {
  const test = COMPARISONS[node.op as Exclude<Operator, "in">];
  const truth = table ? typedTruth(node, actual, expected, table) : test(actual, expected);
  if (table && holdsNumbers(table.columns.get(node.field)!)) return truth;
  // Drivers give `int8` and `numeric` as text, and as text "1000000" is less than "5000".
  if (typeof actual !== "string" || !ordersByNumeral(node, expected)) return truth;
  const numerically = test(actual, toNumeric(expected));
  if (numerically === undefined || numerically === truth) return truth;
  throw new PosternError(
    "rule",
    `Cannot compare field ${show(node.field)} with the user's value: both are numbers in the ` +
      "form of text, and their order as text is not their order as numbers; " +
      "have the function of the user return a number or a bigint",
  );
}

function isIn(node: FieldNode, actual: unknown, user: User | null, table?: Table): Truth {
  const list = listFor(node, user);
  if (list === undefined) return undefined;
  let truth: Truth = false;
  for (let index = 0; index < list.length; index++) {
    const expected = itemFor(node, list[index], user);
    const same = expected === undefined
      ? undefined
      : table
      ? typedTruth(node, actual, expected, table)
      : equals(actual, expected);
    if (same) return true;
    if (same === undefined) truth = undefined;
  }
  return truth;
}

/** Evaluates one comparison, in three-valued logic. */
export function fieldTruth(
  node: FieldNode,
  object: Subject,
  user: User | null,
  table?: Table,
): Truth {
  const actual = fieldOf(object, node.field, table);
  if (node.op === "in") return isIn(node, actual, user, table);
  const expected = operandFor(node.field, node.value, user);
  return expected === undefined ? undefined : comparisonTruth(node, actual, expected, table);
}

export function whenTruth(when: readonly FieldNode[], row: Subject, table?: Table): Truth {
  let truth: Truth = true;
  for (const node of when) {
    const one = fieldTruth(node, row, null, table);
    if (one === false) return false;
    truth &&= one;
  }
  return truth;
}
