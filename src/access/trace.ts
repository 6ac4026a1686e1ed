/* Retells, in words, an evaluation that has just finished. It reads and runs nothing new. */
import { pathOf, type Route } from "../directory/mod.ts";
import {
  type Compiled,
  expectedValue,
  type Facts,
  type FieldNode,
  fieldTruth,
  NO,
  type Operator,
  type PermissionEntry,
  type RuleTrace,
  type Subject,
  WAITING,
  YES,
} from "../policy/mod.ts";
import { REDACTED, show } from "../support/mod.ts";
import type { Evaluator } from "./evaluator.ts";
import type { Line } from "./logbook.ts";

const VERBS: Record<Operator, string> = {
  eq: "be",
  ne: "differ from",
  in: "be one of",
  lt: "be less than",
  lte: "be at most",
  gt: "be greater than",
  gte: "be at least",
  contains: "contain",
};

export function describeRoute(route: Route): string {
  const { grant, membership } = route;
  const target = grant.objectId ? "this object" : `every ${grant.resource}`;
  if (!membership) return `a grant to the user on ${target}`;
  const role = grant.role && `, as ${show(grant.role)}`;
  const how = grant.reach
    ? `whose ${grant.reach} reach takes in the user's group (${
      pathOf(route).map(show).join(" → ")
    })`
    : "of which the user is a member";
  return `a grant on ${target} to group ${show(grant.groupId)}, ${how}${role}`;
}

export class Tracer {
  /** The lines of the callbacks that took part, in order. */
  readonly lines: Line[] = [];
  readonly #evaluator: Evaluator;
  readonly #entry: PermissionEntry;
  readonly #object: Subject;
  readonly #known: Facts;

  constructor(evaluator: Evaluator, entry: PermissionEntry, object: Subject) {
    this.#evaluator = evaluator;
    this.#entry = entry;
    this.#object = object;
    this.#known = {
      user: evaluator.user,
      granted: (permission) => evaluator.granted(permission, object),
      inGroup: (group, role) => evaluator.inGroup(group, role),
      callback: (leaf) => evaluator.runOf(leaf, object)?.outcome ?? WAITING,
    };
  }

  trace(rule: Compiled, skip = false): RuleTrace {
    const outcome = skip ? WAITING : rule.test(this.#object, this.#known);
    const result = outcome === YES ? "passed" : outcome === NO ? "failed" : "skipped";
    const decisive = rule.node.kind === "anyOf" ? "passed" : "failed";
    const parts = rule.parts.map((part) => {
      const trace = this.trace(part, skip);
      skip ||= trace.result === decisive;
      return trace;
    });
    const [condition, found] = this.#describe(rule, result !== "skipped");
    return { condition, result, found: result === "skipped" ? "" : found, parts };
  }

  #describe(rule: Compiled, ran: boolean): [condition: string, found: string] {
    const { node, place } = rule;
    const must = rule.negated ? "must not" : "must";
    switch (node.kind) {
      case "field":
        return this.#describeField(node, must, ran);
      case "granted": {
        const route = ran && this.#evaluator.objectRoute(this.#entry, this.#object);
        return [
          `the user ${must} have a grant on this object`,
          route ? `there is ${describeRoute(route)}` : "there is none",
        ];
      }
      case "inGroup": {
        const role = node.role && ` as ${show(node.role)}`;
        const member = this.#evaluator.inGroup(node.group, node.role) === YES;
        return [
          `the user ${must} be in group ${show(node.group)}${role}`,
          member ? "they are" : "they are not",
        ];
      }
      case "callback": {
        const run = ran ? this.#evaluator.runOf(rule, this.#object) : undefined;
        this.lines.push(...run?.lines ?? []);
        const said = run?.lines.map(({ text }) => text).join("; ");
        return [
          `the ${place.half ? `${place.half} ` : ""}callback ${must} allow it`,
          run
            ? said || `it returned ${run.outcome === YES}`
            : "callbacks do not run for anonymous users",
        ];
      }
      default:
        return [node.kind === "allOf" ? "all of" : "any of", ""];
    }
  }

  #describeField(node: FieldNode, must: string, ran: boolean): [string, string] {
    const { user } = this.#evaluator;
    const fromUser = [node.value].flat().some((value) => typeof value === "function");
    const expected = ran || !fromUser ? expectedValue(node, user) : undefined;
    // The reason for a denial goes to the journal.
    const quote = this.#evaluator.engine.isSecret?.(node.field) ? () => REDACTED : show;
    const value = expected === undefined
      ? "a value from the user"
      : `${quote(expected)}${fromUser ? " (from the user)" : ""}`;
    let found = `it is ${quote(this.#object[node.field] ?? null)}`;
    if (ran && fieldTruth(node, this.#object, user) === undefined) {
      if (![expected].flat().includes(undefined)) found += ", a different kind of value";
      else found = user ? "the user has no such value" : "the user is anonymous";
    }
    return [`${node.field} ${must} ${VERBS[node.op]} ${value}`, found];
  }
}

/** The leaves that settled a trace, in words. */
export function grounds(trace: RuleTrace): string[] {
  if (trace.parts.length > 0) {
    return trace.parts.filter((part) => part.result === trace.result).flatMap(grounds);
  }
  return [`${trace.condition} (${trace.found || "nothing is listed"})`];
}
