import { invalid, PosternError, show } from "../support/mod.ts";
import { branch, follow, type Next } from "./branches.ts";
import type { Table } from "./columns.ts";
import type { ConditionNode } from "./conditions.ts";
import { toPredicate } from "./filter.ts";
import { linkTo } from "./parents.ts";
import type { Link, ResourceEntry } from "./resource_entry.ts";
import type { User } from "./user.ts";
import type { Subject } from "./values.ts";

export const NO = 0;
export const YES = 1;
/** The answer depends on grants that have not been read, or on parents that are not loaded. */
export const LACKING = 2;
/** The answer depends on a callback that has not finished. */
export const WAITING = 3;
export type Outcome = 0 | 1 | 2 | 3;

/** What a compiled rule asks of the check that runs it. */
export interface Facts {
  readonly user: User | null;
  /** Undefined unless the authz has been told of it. */
  tableOf(resource: ResourceEntry): Table | undefined;
  granted(place: Place, object: Subject): Outcome;
  /** For a test that is `negated`, a role counts even if a closed object stops it. */
  hasRole(role: string, place: Place, object: Subject, negated: boolean): Outcome;
  /** The rows of the parents that exist; undefined while they are not loaded. */
  parentsOf(link: Link, object: Subject): readonly Subject[] | undefined;
  /** Whether the user is allowed a permission on a parent or, if `negated`, known not to be. */
  allowed(permission: string, parent: Subject, negated: boolean): Outcome;
  readonly check: {
    /** How many rows this evaluation has asked for. */
    readonly rowsWanted: number;
    /** Notes that the answer may not depend on the rows asked for since `rowsWanted` was `count`. */
    mayNotNeedRows(count: number): void;
  };
  inGroup(group: string, role: string): Outcome;
  callback(leaf: Compiled, object: Subject): Outcome;
}

export type Test = (object: Subject, facts: Facts) => Outcome;

/**
 * A rule with every `not` pushed down to the leaves. A leaf that is unknown then says `NO` whether
 * it is negated or not, and the rest is ordinary two-valued logic.
 */
export interface Compiled {
  readonly node: Exclude<ConditionNode, { kind: "not" | "because" }>;
  /** The name that `because` gave it. */
  readonly because?: string;
  readonly negated: boolean;
  readonly parts: readonly Compiled[];
  readonly place: Place;
  readonly hasCallback: boolean;
  readonly test: Test;
  /** What `test` follows, if the rule only compares fields. */
  readonly branches: Next | undefined;
}

/** Where in the policy a node stands. */
export interface Place {
  readonly permission: string;
  /** That of the permission or, inside `parent()`, of the parent. */
  readonly resource: ResourceEntry;
  readonly half?: "user" | "group";
}

export function negate(outcome: Outcome, negated: boolean): Outcome {
  return !negated || outcome > YES ? outcome : outcome === YES ? NO : YES;
}

/** Undefined if the rule does more than compare fields. */
function layOut(
  { node, negated, parts }: Pick<Compiled, "node" | "negated" | "parts">,
  yes: Next,
  no: Next,
): Next | undefined {
  if (node.kind === "field") return branch(node, negated, yes, no);
  if (node.kind !== "allOf" && node.kind !== "anyOf") return undefined;
  const all = node.kind === "allOf";
  let next: Next | undefined = all ? yes : no;
  for (let index = parts.length - 1; index >= 0 && next !== undefined; index--) {
    next = layOut(parts[index]!, all ? next : yes, all ? no : next);
  }
  return next;
}

function following(branches: Next, { resource }: Place): Test {
  return (object, facts) => follow(branches, object, facts.user, facts.tableOf(resource));
}

/** Tests a part out of turn. An earlier part may be what guards it, so its failure has to wait. */
function ahead(part: Compiled, object: Subject, facts: Facts): Outcome | undefined {
  const { rowsWanted } = facts.check;
  try {
    return part.test(object, facts);
  } catch {
    return undefined;
  } finally {
    facts.check.mayNotNeedRows(rowsWanted);
  }
}

/** `decisive` is the outcome of a part that settles the whole: `YES` for any, `NO` for all. */
function listTest(parts: readonly Compiled[], decisive: Outcome): Test {
  const otherwise = negate(decisive, true);
  return (object, facts) => {
    const { rowsWanted } = facts.check;
    let outcome = otherwise;
    for (let index = 0; index < parts.length; index++) {
      const part = parts[index]!;
      // A later comparison may spare a store read, but a callback never runs ahead of its turn.
      if (part.hasCallback && outcome === LACKING) break;
      const result = outcome === LACKING ? ahead(part, object, facts) : part.test(object, facts);
      if (result === undefined) break;
      if (result === decisive) {
        if (outcome === LACKING) facts.check.mayNotNeedRows(rowsWanted);
        return result;
      }
      if (result === otherwise) continue;
      if (part.hasCallback || result === WAITING) return result;
      outcome = result;
    }
    return outcome;
  };
}

/** Under `not`, `inner` is negated already, and there must be parents that all pass it. */
function parentTest(link: Link, inner: Compiled, negated: boolean): Test {
  const decisive = negated ? NO : YES;
  return (object, facts) => {
    const rows = facts.parentsOf(link, object);
    if (rows === undefined) return LACKING;
    if (rows.length === 0) return NO;
    let outcome = negate(decisive, true);
    for (let index = 0; index < rows.length; index++) {
      const result = inner.test(rows[index]!, facts);
      if (result === decisive || result === WAITING) return result;
      if (result === LACKING) outcome = result;
    }
    return outcome;
  };
}

/** The result of a `whereUser` test for a signed-in user. */
export function testUser(test: (user: never) => unknown, user: User): boolean {
  const result = test(user as never);
  if (typeof result === "boolean") return result;
  throw new PosternError("rule", `A whereUser() test returned ${show(result)}, not true or false`);
}

export function combine(kind: "allOf" | "anyOf", given: Compiled[], place: Place): Compiled {
  const parts = given.flatMap((part) =>
    part.node.kind === kind && !part.because ? part.parts : [part]
  );
  if (parts.length === 1) return parts[0]!;
  const node = { kind, of: [] };
  const branches = layOut({ node, negated: false, parts }, YES, NO);
  return {
    node,
    negated: false,
    parts,
    place,
    hasCallback: parts.some((part) => part.hasCallback),
    branches,
    test: branches === undefined
      ? listTest(parts, kind === "anyOf" ? YES : NO)
      : following(branches, place),
  };
}

export function compile(node: ConditionNode, place: Place, negated = false): Compiled {
  let test: Test;
  let branches: Next | undefined;
  switch (node.kind) {
    case "not":
      return compile(node.of, place, !negated);
    case "because": {
      // A callback is known by its very node, so that is not copied.
      const inner = compile(node.of, place, negated);
      return Object.assign(inner, { because: inner.because ?? node.name });
    }
    case "allOf":
    case "anyOf":
      return combine(
        (node.kind === "allOf") !== negated ? "allOf" : "anyOf",
        node.of.map((part) => compile(part, place, negated)),
        place,
      );
    case "field":
      branches = branch(node, negated, YES, NO);
      test = following(branches, place);
      break;
    case "parent": {
      const link = linkTo(
        place.resource,
        node.resource,
        `define the rule for ${show(place.permission)}`,
      );
      const inner = compile(node.of, { ...place, resource: link.resource }, negated);
      const test = parentTest(link, inner, negated);
      return {
        node,
        negated,
        parts: [inner],
        place,
        hasCallback: inner.hasCallback,
        branches,
        test,
      };
    }
    case "allowed":
      test = (object, facts) => facts.allowed(node.permission, object, negated);
      break;
    case "hasRole":
      test = (object, facts) => negate(facts.hasRole(node.role, place, object, negated), negated);
      break;
    case "whereUser":
      test = (_, { user }) => user !== null && testUser(node.test, user) !== negated ? YES : NO;
      break;
    case "ids":
    case "beneath": {
      const passes = toPredicate(node, negated);
      test = (object) => passes(object) ? YES : NO;
      break;
    }
    case "granted":
      test = (object, facts) => negate(facts.granted(place, object), negated);
      break;
    case "inGroup":
      test = (_, facts) => negate(facts.inGroup(node.group, node.role), negated);
      break;
    case "callback":
      test = (object, facts) =>
        facts.user === null ? NO : negate(facts.callback(leaf, object), negated);
      break;
    default:
      throw invalid(`Unknown kind of condition for a rule: ${show(node.kind)}`);
  }
  const hasCallback = node.kind === "callback";
  const leaf: Compiled = { node, negated, parts: [], place, hasCallback, branches, test };
  return leaf;
}

/** All nodes but "all of" and "any of". A `parent()` is listed, and so is what it holds. */
export function leavesOf(rule: Compiled): Compiled[] {
  const below = rule.parts.flatMap(leavesOf);
  return rule.node.kind === "allOf" || rule.node.kind === "anyOf" ? below : [rule, ...below];
}
