/* Retells, in words, an evaluation that has just finished. It reads and runs nothing new. */
import { keyOfNode, pathOf, type Route } from "../directory/mod.ts";
import {
  type Compiled,
  describeObject,
  expectedValue,
  type FieldNode,
  fieldOf,
  fieldTruth,
  isHidden,
  linkTo,
  NO,
  objectIdOf,
  type Operator,
  type Outcome,
  type ResourceEntry,
  type RuleTrace,
  type Subject,
  testUser,
  UNKNOWN,
  WAITING,
  YES,
} from "../policy/mod.ts";
import { EVERYONE } from "../storage/mod.ts";
import { an, REDACTED, show } from "../support/mod.ts";
import type { Evaluator } from "./evaluator.ts";
import type { HeldRole } from "./held_roles.ts";
import type { Line } from "./logbook.ts";
import type { Finding } from "./search_context.ts";
import { type RoleMatch, throughOf } from "./survey.ts";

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

/** To whom a grant is, and how that reaches the user. */
function describeGrantee(route: Route): string {
  const { grant, membership } = route;
  if (grant.userId === EVERYONE) {
    return grant.reach === "anyone" ? "anyone" : "every signed-in user";
  }
  if (!membership) return "the user";
  const role = grant.role && `, as ${show(grant.role)}`;
  const how = grant.reach
    ? `whose ${grant.reach} reach takes in the user's group (${
      pathOf(route).map(show).join(" → ")
    })`
    : "of which the user is a member";
  return `group ${show(grant.groupId)}, ${how}${role}`;
}

export function describeRoute(route: Route): string {
  const target = route.grant.objectId ? "this object" : `every ${route.grant.resource}`;
  return route.membership
    ? `a grant on ${target} to ${describeGrantee(route)}`
    : `a grant to ${describeGrantee(route)} on ${target}`;
}

function describeRow(
  { entry: { resource, holders }, row, team }: NonNullable<HeldRole["from"]>,
): string {
  const id = objectIdOf(resource, row);
  const source = id ? describeObject({ resource: resource.name, id }) : `${an(resource.name)}`;
  return `, given by ${source}${
    team ? ` to each ${show(holders!.role)} of ${describeObject(team)}` : ""
  }`;
}

export function describeRole(
  match: RoleMatch,
  resource: ResourceEntry,
  object: Subject | undefined,
): string {
  const { name, label, on, route, from } = match.role;
  const through = throughOf(match);
  const role = label === undefined ? `the role ${show(name)}` : `the custom role ${show(label)}`;
  const id = object && objectIdOf(resource, object);
  const last = id ? describeObject({ resource: resource.name, id }) : `this ${resource.name}`;
  const chain = [...through.map((node) => describeObject(keyOfNode(node))), last];
  const down = through.length > 0 ? ` (${chain.join(" → ")})` : "";
  const given = route && (route.membership || route.grant.userId === EVERYONE)
    ? `, granted to ${describeGrantee(route)}`
    : from
    ? describeRow(from)
    : "";
  return `${role} on ${on ? describeObject(on) : "everything"}${down}${given}`;
}

export class Tracer {
  /** The lines of the callbacks that took part, in order. */
  readonly lines: Line[] = [];
  readonly #evaluator: Evaluator;
  /** The permissions that have been told of on each parent, so that a cycle is told once. */
  readonly #told = new Map<Subject, Set<string>>();

  constructor(evaluator: Evaluator) {
    this.#evaluator = evaluator;
  }

  retell(rule: Compiled, object: Subject): RuleTrace {
    this.#evaluator.check.retelling = true;
    try {
      return this.#trace(rule, object, false);
    } finally {
      this.#evaluator.check.retelling = false;
    }
  }

  #trace(rule: Compiled, object: Subject, skip: boolean): RuleTrace {
    const [trace, { because }] = [this.#tell(rule, object, skip), rule];
    return because ? { ...trace, because } : trace;
  }

  #tell(rule: Compiled, object: Subject, skip: boolean): RuleTrace {
    const outcome = skip ? WAITING : rule.test(object, this.#evaluator);
    const result = outcome === YES ? "passed" : outcome === NO ? "failed" : "skipped";
    const ran = result !== "skipped";
    if (rule.node.kind === "parent") return { ...this.#onParent(rule, object, outcome), result };
    if (rule.node.kind === "allowed") {
      const { permission } = rule.node;
      const asking = () => this.#asking(permission, rule.negated, object, ran);
      const evaluator = this.#evaluator;
      return {
        ...evaluator.check.ignoringClosed(rule.negated || evaluator.check.ignoresClosed, asking),
        result,
      };
    }
    const decisive = rule.node.kind === "anyOf" ? "passed" : "failed";
    const parts = rule.parts.map((part) => {
      const trace = this.#trace(part, object, skip);
      skip ||= trace.result === decisive;
      return trace;
    });
    const [condition, found] = this.#describe(rule, object, ran);
    return { condition, result, found: ran ? found : "", parts };
  }

  #onParent(rule: Compiled, object: Subject, outcome: Outcome): Omit<RuleTrace, "result"> {
    const inner = rule.parts[0]!;
    const { resource } = inner.place;
    const condition = `on ${rule.negated ? "every" : "some"} parent ${resource.name}`;
    if (outcome > YES) return { condition, found: "", parts: [this.#trace(inner, object, true)] };
    const link = linkTo(rule.place.resource, resource.name, "explain");
    const rows = this.#evaluator.parentsOf(link, object)!;
    const row = rows.find((row) => inner.test(row, this.#evaluator) === outcome);
    if (!row) return { condition, found: "there is none", parts: [] };
    const found = describeObject({ resource: resource.name, id: objectIdOf(resource, row) });
    return { condition, found, parts: [this.#trace(inner, row, false)] };
  }

  #asking(
    permission: string,
    negated: boolean,
    row: Subject,
    ran: boolean,
  ): Omit<RuleTrace, "result"> {
    const evaluator = this.#evaluator;
    const condition = `the user ${negated ? "must not" : "must"} be allowed ${show(permission)}`;
    const told = this.#told.get(row) ?? new Set<string>();
    if (!ran || told.has(permission)) return { condition, found: ran ? "as above" : "", parts: [] };
    this.#told.set(row, told.add(permission));
    const entry = evaluator.engine.definition.permissions.get(permission)!;
    if (evaluator.holds(entry, row) !== YES) {
      return { condition, found: "they do not hold it", parts: [] };
    }
    const parts = entry.rule ? [this.#trace(entry.rule, row, false)] : [];
    return { condition, found: "they hold it", parts };
  }

  #describe(rule: Compiled, object: Subject, ran: boolean): [condition: string, found: string] {
    const { node, place } = rule;
    const must = rule.negated ? "must not" : "must";
    const describe = (found: Route | Finding | false) =>
      !found
        ? "there is none"
        : `there is ${
          "role" in found ? describeRole(found, place.resource, object) : describeRoute(found)
        }`;
    switch (node.kind) {
      case "field":
        return this.#describeField(node, place.resource, object, must, ran);
      case "granted":
        return [
          `the user ${must} have a grant on this object`,
          describe(ran && this.#evaluator.direct(place, object)),
        ];
      case "hasRole":
        return [
          `the user ${must} have the role ${show(node.role)}`,
          describe(
            ran &&
              this.#evaluator.role(
                node.role,
                place.resource,
                object,
                rule.negated ? { stopped: true } : undefined,
              ),
          ),
        ];
      case "whereUser": {
        const { user } = this.#evaluator;
        const found = ran && user && (testUser(node.test, user) ? "they do" : "they do not");
        return [`the user ${must} pass a test`, found || "the user is anonymous"];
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
        const run = ran ? this.#evaluator.check.runOf(rule, object) : undefined;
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

  #describeField(
    node: FieldNode,
    resource: ResourceEntry,
    object: Subject,
    must: string,
    ran: boolean,
  ): [string, string] {
    const { user } = this.#evaluator;
    const fromUser = [node.value].flat().some((value) => typeof value === "function");
    const expected = ran || !fromUser ? expectedValue(node, user) : undefined;
    // The reason for a denial goes to the journal.
    const secret = isHidden(resource, node.field) || this.#evaluator.engine.isSecret?.(node.field);
    const quote = secret ? () => REDACTED : show;
    const value = expected === undefined
      ? "a value from the user"
      : `${quote(expected)}${fromUser ? " (from the user)" : ""}`;
    const table = this.#evaluator.tableOf(resource);
    const actual = ran ? fieldOf(object, node.field, table) : undefined;
    let found = `it is ${quote(actual ?? null)}`;
    if (actual === UNKNOWN) found = "only the database knows its default";
    else if (ran && fieldTruth(node, object, user, table) === undefined) {
      if (![expected].flat().includes(undefined)) found += ", a different kind of value";
      else found = user ? "the user has no such value" : "the user is anonymous";
    }
    return [`${node.field} ${must} ${VERBS[node.op]} ${value}`, found];
  }
}

/** The leaves that settled a trace, in words. */
export function grounds(trace: RuleTrace): string[] {
  const deciding = trace.parts.filter((part) => part.result === trace.result).flatMap(grounds);
  if (deciding.length === 0) return [`${trace.condition} (${trace.found || "nothing is listed"})`];
  // Only the node of a parent has both parts and a finding.
  return trace.found ? [`${trace.condition} (${trace.found}): ${deciding.join("; ")}`] : deciding;
}

/** The innermost name among the parts that refused. */
export function refusingName({ result, parts, because }: RuleTrace): string | undefined {
  return result === "failed" ? parts.map(refusingName).find(Boolean) ?? because : undefined;
}
