import { checkKeys, type Id, invalid, isRecord, show, toId } from "../support/mod.ts";
import { type FieldNode, type Operator, OPERATORS } from "./field_node.ts";
import type { BeneathNode, StoredGrantsNode } from "./filter_nodes.ts";
import type { RelatedNode } from "./relation.ts";
import type { User } from "./user.ts";
import { isScalar } from "./values.ts";

/**
 * The data behind a condition. Later releases may add kinds.
 * @internal
 */
export type ConditionNode =
  | FieldNode
  | { readonly kind: "allOf" | "anyOf"; readonly of: readonly ConditionNode[] }
  | { readonly kind: "not"; readonly of: ConditionNode }
  | { readonly kind: "because"; readonly name: string; readonly of: ConditionNode }
  | { readonly kind: "granted" }
  | { readonly kind: "ids"; readonly field: string; readonly ids: readonly string[] }
  | StoredGrantsNode
  | BeneathNode
  | ParentRowNode
  | RelatedNode
  | { readonly kind: "hasRole"; readonly role: string }
  | { readonly kind: "parent"; readonly resource: string; readonly of: ConditionNode }
  | { readonly kind: "allowed"; readonly permission: string }
  | { readonly kind: "whereUser"; readonly test: (user: never) => unknown }
  | { readonly kind: "inGroup"; readonly group: string; readonly role: string }
  | { readonly kind: "callback"; readonly run: (object: never, context: never) => unknown };

/** A test of a `T` for a user `U`, as data. `C` is the context that its callbacks get. */
export type Condition<T = unknown, U = User, C = unknown> = ConditionNode & {
  readonly "~types"?: (object: T, user: U, context: C) => void;
};

/**
 * A condition, or a callback that decides.
 * @internal
 */
export type RulePart<T, U, C> =
  | Condition<T, U, C>
  | ((object: T, context: C) => boolean | Promise<boolean>);

/** A value, or a function that takes it from the user. */
export type Operand<V, U> = V | ((user: U) => V | null | undefined);

/** What a field of type `V` can be compared with. */
export type Comparable<V> = unknown extends V ? string | number | bigint | boolean | Date
  : Extract<V, string | number | bigint | boolean | Date>;

/** `Id` for a field that can hold any id of its kind. */
export type IdFor<V> = string extends V ? Id
  : number extends V ? Id
  : bigint extends V ? Id
  : never;

/** An operand for a field of type `V`. A user's id fits any field that can hold an id. */
export type FieldOperand<V, U> =
  | Comparable<V>
  | ((user: U) => Comparable<V> | IdFor<V> | null | undefined);

/**
 * What a field of type `V` can be ordered by. Drivers give `int8` and `numeric` columns as text.
 * @internal
 */
export type Bound<V> = Comparable<V> | (string extends V ? number | bigint : never);

/** The tests of one field of type `V`; all that are given must hold. */
export interface FieldTests<V, U> {
  /** Equal to one of these. */
  readonly in?: Operand<readonly (FieldOperand<V, U> | null)[], U>;
  /** Not equal. */
  readonly ne?: FieldOperand<V, U> | null;
  /** Less than. */
  readonly lt?: Operand<Bound<V>, U>;
  /** Less than or equal. */
  readonly lte?: Operand<Bound<V>, U>;
  /** Greater than. */
  readonly gt?: Operand<Bound<V>, U>;
  /** Greater than or equal. */
  readonly gte?: Operand<Bound<V>, U>;
  /** The field is an array with this element. */
  readonly contains?: FieldOperand<ElementOf<V>, U>;
}

/** The element type of an array field. */
export type ElementOf<V> = unknown extends V ? unknown : V extends readonly (infer E)[] ? E : never;

/**
 * The argument of {@linkcode where}.
 * @internal
 */
export type Fields<T, U> = unknown extends T ? Fields<Record<string, unknown>, U>
  : { readonly [K in keyof T]?: FieldOperand<T[K], U> | null | FieldTests<T[K], U> };

function checkOperand(field: string, value: unknown): unknown {
  if (value instanceof Date && isScalar(value)) return new Date(value);
  if (value === null || typeof value === "function" || isScalar(value)) return value;
  const hint = Array.isArray(value) ? "; use { in: […] } or { contains: … }" : "";
  throw invalid(`Cannot compare field ${show(field)} with ${show(value)}${hint}`);
}

function fieldNode(field: string, op: Operator, value: unknown): FieldNode {
  if (op !== "in" || typeof value === "function") {
    return { kind: "field", field, op, value: checkOperand(field, value) };
  }
  if (!Array.isArray(value)) {
    throw invalid(`Cannot compare field ${show(field)}: "in" needs an array, got ${show(value)}`);
  }
  return {
    kind: "field",
    field,
    op,
    value: Array.from(value, (item) => checkOperand(field, item)),
  };
}

function fieldNodes(field: string, test: unknown): FieldNode[] {
  if (!isRecord(test) || test instanceof Date) return [fieldNode(field, "eq", test)];
  checkKeys(test, OPERATORS, `compare field ${show(field)}`);
  const tests = Object.entries(test);
  if (tests.length === 0) throw invalid(`Cannot compare field ${show(field)} with ${show(test)}`);
  return tests.map(([op, value]) => fieldNode(field, op as Operator, value));
}

/** Turns a part of a rule into a node, or says why it is none. */
export function toNode(part: unknown): ConditionNode {
  if (typeof part === "function") return { kind: "callback", run: part as () => unknown };
  if (isRecord(part) && typeof part.kind === "string") return part as unknown as ConditionNode;
  throw invalid(`Expected a condition, such as where({ … }), or a function, got ${show(part)}`);
}

/** Matches objects whose fields pass all of these tests. */
export function where<T = unknown, U = User>(
  fields: Fields<NoInfer<T>, NoInfer<U>>,
): Condition<T, U> {
  if (!isRecord(fields) || fields instanceof Promise) {
    throw invalid(`where() needs an object of fields, got ${show(fields)}`);
  }
  const nodes = Object.entries(fields).flatMap(([field, test]) => fieldNodes(field, test));
  return nodes.length === 1 ? nodes[0]! : { kind: "allOf", of: nodes };
}

/** Matches when every part does. Callbacks run in order, and only while the answer is open. */
export function allOf<T = unknown, U = User, C = unknown>(
  ...parts: readonly RulePart<NoInfer<T>, NoInfer<U>, NoInfer<C>>[]
): Condition<T, U, C> {
  return { kind: "allOf", of: parts.map(toNode) };
}

/** Matches when some part does. Callbacks run in order, and only while the answer is open. */
export function anyOf<T = unknown, U = User, C = unknown>(
  ...parts: readonly RulePart<NoInfer<T>, NoInfer<U>, NoInfer<C>>[]
): Condition<T, U, C> {
  return { kind: "anyOf", of: parts.map(toNode) };
}

/** Matches when the part is known not to. What is unknown stays unknown, and matches nothing. */
export function not<T = unknown, U = User, C = unknown>(
  part: RulePart<NoInfer<T>, NoInfer<U>, NoInfer<C>>,
): Condition<T, U, C> {
  // A second part that was passed over would let in those whom it names. `map` passes an index.
  if (typeof arguments[1] === "function" || isRecord(arguments[1])) {
    throw invalid("Cannot negate several parts: write not(anyOf(…)) or not(allOf(…))");
  }
  return { kind: "not", of: toNode(part) };
}

/**
 * Names a part of a rule. If the user holds the permission and this part refuses them,
 * `PermissionDenied` and the 403 have the name as `because`, so choose one that they may read.
 */
export function because<T = unknown, U = User, C = unknown>(
  name: string,
  part: RulePart<NoInfer<T>, NoInfer<U>, NoInfer<C>>,
): Condition<T, U, C> {
  return { kind: "because", name: toId(name, "name of a part of a rule"), of: toNode(part) };
}

/** Matches when the user has a grant of this permission, or a role that gives it, on this very object. */
export function granted(): Condition<unknown, unknown> {
  return { kind: "granted" };
}

/** Matches when the user is a direct, unexpired member of the group, with `role` if it is given. */
export function inGroup(
  id: Id,
  options: { readonly role?: string } = {},
): Condition<unknown, unknown> {
  checkKeys(options, ["role"], "build inGroup()");
  const role = "role" in options ? toId(options.role, "role") : "";
  return { kind: "inGroup", group: toId(id, "group id"), role };
}

/** A field names a row that passes a test. It holds an id or an array of ids. */
export interface ParentRowNode {
  /** Tells the nodes apart. */
  readonly kind: "parentRow";
  /** The field. */
  readonly field: string;
  /** The resource that the field names. */
  readonly resource: string;
  /** That resource's key field. */
  readonly key: string;
  /** The test of its row. */
  readonly test: ConditionNode;
  /** The store's schema, if the query can reach it. */
  readonly schema?: string;
}
