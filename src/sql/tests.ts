/*
 * A condition as the translation sees it: tests of one row that are true or not, with each `not`
 * down at a leaf. `all` and `any` simplify as they build, so that no table is looked through twice.
 */
import type { StoredGrants } from "../policy/mod.ts";
import { foldId } from "../support/mod.ts";

export type Scalar = string | number | bigint | boolean | Date;

/** A comparison has the answer `wants`. Where a check finds it unknown, it has neither. */
export interface FieldTest {
  readonly kind: "field";
  readonly field: string;
  readonly op: "in" | "lt" | "lte" | "gt" | "gte" | "contains";
  readonly values: readonly (Scalar | null)[];
  readonly isNumeral: boolean;
  readonly wants: boolean;
}

/** A test of the ids that a field holds: one or, if `isList`, any number, of which one must pass. */
interface OfIds {
  readonly field: string;
  readonly isList: boolean;
}

export interface ListedTest extends OfIds {
  readonly kind: "listed";
  readonly ids: readonly string[];
}

/** There is an id. */
export interface NamedTest extends OfIds {
  readonly kind: "named";
}

/** It is one of these names or, with a separator, a list with one of them in it. */
export interface RolesTest extends OfIds {
  readonly kind: "roles";
  readonly names: readonly string[];
  readonly separator?: string;
}

/** One id in an array passes a whole test, in which it is the field `EACH_ID`. */
export interface ItemTest extends OfIds {
  readonly kind: "item";
  readonly test: Test;
}

export interface StoredTest extends OfIds {
  readonly kind: "stored";
  readonly grants: StoredGrants;
}

/** The id is in the field `key` of a row that passes a test. */
export interface RowTest extends OfIds {
  readonly kind: "row";
  readonly resource: string;
  readonly key: string;
  /** Whether `key` is a link to the id, which any number of rows may have. */
  readonly isChild?: boolean;
  readonly test: Test;
}

/** Resources that are inside themselves or each other. */
export interface Member {
  readonly resource: string;
  readonly key: string;
  /** The rows that count from the start. */
  readonly start: Test;
  /** A row also counts if such a field names a row that does, of the member with this number. */
  readonly links: readonly { readonly field: string; readonly to: number; readonly only: Test }[];
}

/** The id is that of a row which counts, of the first member. */
export interface ChainTest extends OfIds {
  readonly kind: "chain";
  readonly members: readonly Member[];
}

export type IdTest =
  | ListedTest
  | NamedTest
  | RolesTest
  | ItemTest
  | StoredTest
  | RowTest
  | ChainTest;
export type Leaf = FieldTest | IdTest;

export type Part =
  | Leaf
  | { readonly kind: "not"; readonly of: Leaf; readonly asSpelt: boolean }
  | { readonly kind: "all" | "any"; readonly of: readonly Part[] };

export type Test = Part | boolean;

/**
 * The test that passes wherever this one does not. With `asSpelt`, a link in another letter case
 * than its key is not sought, since a parent that is not found counts as closed.
 */
export function opposite(test: Test, asSpelt = false): Test {
  if (typeof test === "boolean") return !test;
  if (test.kind === "not") return test.of;
  if (!("of" in test)) return { kind: "not", of: test, asSpelt };
  return (test.kind === "all" ? any : all)(test.of.map((part) => opposite(part, asSpelt)));
}

export function row(base: Omit<RowTest, "kind" | "test">, test: Test): Test {
  return test !== false && { ...base, kind: "row", test };
}

function isSameRow(a: RowTest, b: Part): b is RowTest {
  return b.kind === "row" && a.field === b.field && a.resource === b.resource && a.key === b.key;
}

/** Whether two tests, or any two of their members, are written alike. */
function isAlike(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (typeof a !== "object" || typeof b !== "object" || !a || !b) return false;
  if (a instanceof Date || b instanceof Date) {
    return a instanceof Date && b instanceof Date && +a === +b;
  }
  const keys = Object.keys(a);
  return keys.length === Object.keys(b).length &&
    keys.every((key) => key in b && isAlike(Reflect.get(a, key), Reflect.get(b, key)));
}

/** Whether a test has a leaf that `picks` picks, at any depth. */
export function hasLeaf(test: Test, picks: (leaf: Leaf) => boolean): boolean {
  if (typeof test === "boolean") return false;
  if (test.kind === "not") return hasLeaf(test.of, picks);
  if ("of" in test) return test.of.some((part) => hasLeaf(part, picks));
  return picks(test) || ("test" in test && hasLeaf(test.test, picks));
}

export function looksInTables(test: Test): boolean {
  return hasLeaf(test, ({ kind }) => kind === "row" || kind === "chain");
}

/** Whether `b` surely passes wherever `a` does. */
function implies(a: Test, b: Test): boolean {
  if (a === b) return true;
  if (typeof a === "boolean" || typeof b === "boolean") return a === false || b === true;
  if (b.kind === "all") return b.of.every((part) => implies(a, part));
  if (a.kind === "any") return a.of.every((part) => implies(part, b));
  if (a.kind === "all" && a.of.some((part) => implies(part, b))) return true;
  if (b.kind === "any") {
    if (b.of.some((part) => implies(a, part))) return true;
    if (a.kind !== "row" || a.isList || a.isChild) return false;
    // What a parent must pass may be spread over several of the alternatives.
    const of = b.of.filter((part) => isAbout(a.field, part));
    return of.length > 0 && implies(a.test, movedInto(a, { kind: "any", of }));
  }
  if (a.kind === "not" && b.kind === "not") return implies(b.of, a.of);
  if ("of" in a || "of" in b || a.field !== b.field) return false;
  if (a.kind !== b.kind) return b.kind === "named" && a.kind !== "field";
  if (a.kind === "row") return isSameRow(a, b) && implies(a.test, b.test);
  if (a.kind === "roles" && b.kind === "roles") {
    return a.separator === b.separator && a.names.every((name) => b.names.includes(name));
  }
  if (a.kind !== "listed" || b.kind !== "listed") return isAlike(a, b);
  if (a.ids.length > b.ids.length) return false;
  const ids = new Set(b.ids.map(foldId));
  return a.ids.every((id) => ids.has(foldId(id)));
}

/** Whether a test looks at nothing but the one id in this field. */
function isAbout(field: string, part: Part): boolean {
  if (part.kind === "not") return isAbout(field, part.of);
  if ("of" in part) return part.of.every((one) => isAbout(field, one));
  return part.kind !== "field" && part.field === field && !part.isList;
}

/** Such a test, as one of the row that the id is known to name. */
function movedInto(parent: RowTest, part: Part): Test {
  if (part.kind === "not") return opposite(movedInto(parent, part.of), part.asSpelt);
  if ("of" in part) {
    return (part.kind === "all" ? all : any)(part.of.map((one) => movedInto(parent, one)));
  }
  if (part.kind === "named") return true;
  return isSameRow(parent, part) ? part.test : { ...part, field: parent.key };
}

/** Two parts of an AND as one, if they can be. */
function both(a: Part, b: Part): Test | undefined {
  if (implies(a, b)) return a;
  if (!("field" in a) || !isAbout(a.field, a) || !isAbout(a.field, b)) return undefined;
  if (a.kind === "row" && !a.isChild) return row(a, all([a.test, movedInto(a, b)]));
  if (a.kind !== "listed" || b.kind !== "listed") return undefined;
  const ids = new Set(b.ids.map(foldId));
  const common = a.ids.filter((id) => ids.has(foldId(id)));
  return common.length > 0 && { ...a, ids: common };
}

/** Two ANDs that have a subquery in common, with all that they share said once. */
function factored(a: readonly Part[], b: readonly Part[]): Test | undefined {
  const isIn = (parts: readonly Part[], part: Part) => parts.some((other) => isAlike(other, part));
  if (!a.some((part) => looksInTables(part) && isIn(b, part))) return undefined;
  const shared = a.filter((part) => isIn(b, part));
  const rest = (parts: readonly Part[]) => all(parts.filter((part) => !isIn(shared, part)));
  return all([any([rest(a), rest(b)]), ...shared]);
}

/** Two chains that go the same way, as one that starts wherever either does. */
function joinedChains(a: ChainTest, b: ChainTest): Test | undefined {
  const wayOf = (
    { field, members }: ChainTest,
  ) => [field, members.map(({ resource, links }) => [resource, links])];
  if (!isAlike(wayOf(a), wayOf(b))) return undefined;
  const members = a.members.map((member, at) => (
    { ...member, start: any([member.start, b.members[at]!.start]) }
  ));
  return { ...a, members };
}

/** Two parts of an OR as one, if they can be. */
function either(a: Part, b: Part): Test | undefined {
  if (implies(b, a)) return a;
  if (a.kind === "row" && isSameRow(a, b)) return row(a, any([a.test, b.test]));
  if (a.kind === "all" && b.kind === "all") return factored(a.of, b.of);
  if (a.kind === "chain" && b.kind === "chain") return joinedChains(a, b);
  if (a.kind === "roles" && b.kind === "roles" && a.field === b.field) {
    const names = [...new Set([...a.names, ...b.names])];
    return a.separator === b.separator ? { ...a, names } : undefined;
  }
  if (a.kind !== "listed" || b.kind !== "listed" || a.field !== b.field) return undefined;
  return { ...a, ids: [...new Set([...a.ids, ...b.ids])] };
}

function group(kind: "all" | "any", tests: readonly Test[]): Test {
  if (tests.length === 1) return tests[0]!;
  const [neutral, merge] = kind === "all" ? [true, both] as const : [false, either] as const;
  const kept: Part[] = [];
  const waiting = [...tests];
  next: while (waiting.length > 0) {
    const test = waiting.shift()!;
    if (typeof test === "boolean") {
      if (test !== neutral) return test;
    } else if (test.kind === kind) waiting.unshift(...test.of);
    else {
      for (const [at, other] of kept.entries()) {
        const merged = merge(other, test) ?? merge(test, other);
        if (merged === undefined) continue;
        // What is merged may merge again, with any of the others.
        if (merged !== other) waiting.unshift(merged, ...kept.splice(at).slice(1));
        continue next;
      }
      kept.push(test);
    }
  }
  return kept.length > 1 ? { kind, of: kept } : kept[0] ?? neutral;
}

export function all(tests: readonly Test[]): Test {
  return group("all", tests);
}

export function any(tests: readonly Test[]): Test {
  return group("any", tests);
}
