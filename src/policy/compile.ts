import { invalid, show, toOptionalId } from "../support/mod.ts";
import { branch, follow, type Next } from "./branches.ts";
import type { ConditionNode } from "./conditions.ts";
import type { Subject } from "./fields.ts";
import type { User } from "./user.ts";

export const NO = 0;
export const YES = 1;
/** The answer depends on something that has not been read from the store. */
export const NEEDS_STORE = 2;
/** The answer depends on a callback that has not finished. */
export const WAITING = 3;
export type Outcome = 0 | 1 | 2 | 3;

/** What a compiled rule asks of the check that runs it. */
export interface Facts {
  readonly user: User | null;
  granted(permission: string, object: Subject): Outcome;
  inGroup(group: string, role: string): Outcome;
  callback(leaf: Compiled, object: Subject): Outcome;
}

export type Test = (object: Subject, facts: Facts) => Outcome;

/**
 * A rule with every `not` pushed down to the leaves. A leaf that is unknown then says `NO` whether
 * it is negated or not, and the rest is ordinary two-valued logic.
 */
export interface Compiled {
  readonly node: Exclude<ConditionNode, { kind: "not" }>;
  readonly negated: boolean;
  readonly parts: readonly Compiled[];
  readonly place: Place;
  readonly hasCallback: boolean;
  readonly test: Test;
}

/** Where in the policy a node stands. */
export interface Place {
  readonly permission: string;
  readonly half?: "user" | "group";
}

function negate(outcome: Outcome, negated: boolean): Outcome {
  return negated && outcome <= YES ? (YES - outcome) as Outcome : outcome;
}

/** Undefined if the rule does more than compare fields. */
function layOut(
  { node, negated, parts }: Pick<Compiled, "node" | "negated" | "parts">,
  yes: Next,
  no: Next,
): Next | undefined {
  if (node.kind === "field") return branch(node, negated, yes, no);
  if (!("of" in node)) return undefined;
  const all = node.kind === "allOf";
  let next: Next | undefined = all ? yes : no;
  for (let index = parts.length - 1; index >= 0 && next !== undefined; index--) {
    next = layOut(parts[index]!, all ? next : yes, all ? no : next);
  }
  return next;
}

function following(branches: Next): Test {
  return (object, facts) => follow(branches, object, facts.user);
}

/** Tests a part out of turn. An earlier part may be what guards it, so its failure has to wait. */
function ahead(part: Compiled, object: Subject, facts: Facts): Outcome | undefined {
  try {
    return part.test(object, facts);
  } catch {
    return undefined;
  }
}

/** `decisive` is the outcome of a part that settles the whole: `YES` for any, `NO` for all. */
function listTest(parts: readonly Compiled[], decisive: Outcome): Test {
  const otherwise = negate(decisive, true);
  return (object, facts) => {
    let outcome = otherwise;
    for (let index = 0; index < parts.length; index++) {
      const part = parts[index]!;
      // A later comparison may spare a store read, but a callback never runs ahead of its turn.
      if (part.hasCallback && outcome === NEEDS_STORE) break;
      const result = outcome === NEEDS_STORE
        ? ahead(part, object, facts)
        : part.test(object, facts);
      if (result === undefined) break;
      if (result === decisive) return result;
      if (result === otherwise) continue;
      if (part.hasCallback) return result;
      outcome = result;
    }
    return outcome;
  };
}

export function combine(kind: "allOf" | "anyOf", given: Compiled[], place: Place): Compiled {
  const parts = given.flatMap((part) => part.node.kind === kind ? part.parts : [part]);
  if (parts.length === 1) return parts[0]!;
  const node = { kind, of: [] };
  const branches = layOut({ node, negated: false, parts }, YES, NO);
  return {
    node,
    negated: false,
    parts,
    place,
    hasCallback: parts.some((part) => part.hasCallback),
    test: branches === undefined
      ? listTest(parts, kind === "anyOf" ? YES : NO)
      : following(branches),
  };
}

export function compile(node: ConditionNode, place: Place, negated = false): Compiled {
  let test: Test;
  switch (node.kind) {
    case "not":
      return compile(node.of, place, !negated);
    case "allOf":
    case "anyOf":
      return combine(
        (node.kind === "allOf") !== negated ? "allOf" : "anyOf",
        node.of.map((part) => compile(part, place, negated)),
        place,
      );
    case "field":
      test = following(branch(node, negated, YES, NO));
      break;
    case "ids": {
      const ids = new Set(node.ids);
      test = (object) =>
        negate(ids.has(toOptionalId(object[node.field], "id")) ? YES : NO, negated);
      break;
    }
    case "storedGrants":
      throw invalid(
        "This condition has a subquery that only the store's own database can run: " +
          "create the postgresStore with { sharedDatabase: false }",
      );
    case "granted":
      test = (object, facts) => negate(facts.granted(place.permission, object), negated);
      break;
    case "inGroup":
      test = (_, facts) => negate(facts.inGroup(node.group, node.role), negated);
      break;
    case "callback":
      test = (object, facts) =>
        facts.user === null ? NO : negate(facts.callback(leaf, object), negated);
      break;
    default:
      throw invalid(`Unknown kind of condition ${show((node as ConditionNode).kind)}`);
  }
  const hasCallback = node.kind === "callback";
  const leaf: Compiled = { node, negated, parts: [], place, hasCallback, test };
  return leaf;
}

export function leavesOf(rule: Compiled): Compiled[] {
  return "of" in rule.node ? rule.parts.flatMap(leavesOf) : [rule];
}
