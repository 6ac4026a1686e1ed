/* Folds one user into one permission's rule, which leaves a condition on objects alone. */
import {
  allows,
  type Compiled,
  type ConditionNode,
  expectedValue,
  type FieldNode,
  linkTo,
  mismatch,
  ordersByNumeral,
  type PermissionEntry,
  type Place,
  testUser,
  YES,
} from "../policy/mod.ts";
import { parameterRefusal, PosternError, type Refusal, show } from "../support/mod.ts";
import { Coverage, foldAll, type Folded } from "./covered.ts";
import type { Evaluator } from "./evaluator.ts";

/** The condition itself gets no such marks: apps compare it with literals, and send it as JSON. */
export const NOT_AWAITED: Refusal = /* @__PURE__ */ parameterRefusal(
  "Cannot put the promise of a condition into a query: await it, and pass it to toSql() for " +
    "postgres.js, toDrizzle() for Drizzle, or toSqlText() for any other client",
);

function negated(folded: Folded, negate: boolean): Folded {
  if (!negate) return folded;
  return typeof folded === "boolean" ? !folded : { kind: "not", of: folded };
}

function foldField(node: FieldNode, rule: Compiled, evaluator: Evaluator): Folded {
  const { negated: negate, place } = rule;
  const value = structuredClone(expectedValue(node, evaluator.user));
  if (value === undefined) return false;
  const table = evaluator.tableOf(place.resource);
  for (const one of table ? [value].flat() : []) {
    const column = table!.columns.get(node.field)!;
    if (one === undefined || allows(column, node.op, one)) continue;
    throw mismatch(table!.name, node.field, column, node.op, one);
  }
  if (ordersByNumeral(node, value)) return negated({ ...node, value, numeral: true }, negate);
  if (!Array.isArray(value)) return negated({ ...node, value }, negate);
  // With an unknown in the list, no row is known to be outside it.
  if (negate && value.includes(undefined)) return false;
  const known = value.filter((item) => item !== undefined);
  return negated(known.length > 0 && { ...node, value: known }, negate);
}

function hasCallback(folded: Folded): boolean {
  if (typeof folded === "boolean") return false;
  if (folded.kind === "parentRow") return hasCallback(folded.test);
  return folded.kind === "callback" || ("of" in folded && [folded.of].flat().some(hasCallback));
}

function toNodeOf(folded: Folded): ConditionNode {
  return typeof folded === "boolean" ? { kind: folded ? "allOf" : "anyOf", of: [] } : folded;
}

/** How a rule is folded. */
interface Folding {
  /** The permissions that led here, the rule's own last. */
  readonly asked: readonly PermissionEntry[];
  /** Whether the roles that closed objects stop count too, as they do beneath a `not`. */
  readonly stopped: boolean;
  /** What `granted()` matches at a place. */
  granted(place: Place): Folded | Promise<Folded>;
}

class ConditionBuilder {
  readonly #evaluator: Evaluator;
  readonly #listed: PermissionEntry;
  readonly #coverage: Coverage;

  constructor(evaluator: Evaluator, listed: PermissionEntry) {
    this.#evaluator = evaluator;
    this.#listed = listed;
    this.#coverage = new Coverage(evaluator, listed.resource);
  }

  async permission(
    entry: PermissionEntry,
    outer: readonly PermissionEntry[],
    stopped: boolean,
  ): Promise<Folded> {
    const evaluator = this.#evaluator;
    const coverage = this.#coverage;
    if (outer.includes(entry)) {
      throw this.#refusal(
        `the rule of ${show(entry.name)} asks for that same permission on a parent; ` +
          "give it through a role, which is inherited, or load the objects and use access.filter()",
      );
    }
    if (evaluator.asker.inactive || (outer.length === 0 && !evaluator.asker.inScopes(entry))) {
      return false;
    }
    if (evaluator.asker.skipsRules) return true;
    const { known: { grants, roles }, user } = evaluator;
    const standing = evaluator.asker.standing(entry) !== undefined;
    const { rowRoles } = evaluator.engine.definition;
    if (!standing && !grants && !roles?.all.length && rowRoles.length === 0) return false;
    if (user !== null && (!standing || entry.usesGroups)) await coverage.read();
    const onType = standing || !!grants?.typeWide?.has(entry.name);
    const rule = (granted: Folding["granted"]) =>
      entry.rule ? this.#rule(entry.rule, { asked: [...outer, entry], stopped, granted }) : true;

    // Whether a callback is in the way must not depend on what the user has been granted.
    const direct = (place: Place) => coverage.direct(entry, place.resource);
    const byGrantsAlone = !onType && !roles;
    if (
      entry.rule?.hasCallback &&
      hasCallback(await rule(() => byGrantsAlone || (!!(grants ?? roles) && { kind: "granted" })))
    ) {
      throw this.#refusal(
        `${
          entry === this.#listed ? "its rule" : `the rule of ${show(entry.name)}`
        } has a callback; ` +
          "load the objects and use access.filter()",
      );
    }
    // Someone who holds the permission only through object grants passes `granted()` on all of those.
    const narrowed = await rule(byGrantsAlone ? () => true : direct);
    return onType || !narrowed
      ? narrowed
      : foldAll("allOf", [await coverage.held(entry, stopped), narrowed]);
  }

  #refusal(cause: string): PosternError {
    return new PosternError(
      "rule",
      `Cannot make a condition for ${show(this.#listed.name)}: ${cause}`,
    );
  }

  async #rule(rule: Compiled, folding: Folding): Promise<Folded> {
    const evaluator = this.#evaluator;
    const { node, place } = rule;
    const { user } = evaluator;
    const stopped = folding.stopped || rule.negated;
    switch (node.kind) {
      case "allOf":
      case "anyOf": {
        // As in a check, a part that settles the whole guards those after it.
        const parts: Folded[] = [];
        for (const part of rule.parts) {
          if (parts.at(-1) !== (node.kind === "anyOf")) parts.push(await this.#rule(part, folding));
        }
        return foldAll(node.kind, parts);
      }
      case "field":
        return foldField(node, rule, evaluator);
      case "granted":
        return negated(await folding.granted(place), rule.negated);
      case "hasRole":
        return negated(
          await this.#coverage.withRole(node.role, place.resource, stopped),
          rule.negated,
        );
      case "inGroup":
        return negated(evaluator.inGroup(node.group, node.role) === YES, rule.negated);
      case "whereUser":
        return user !== null && testUser(node.test, user) !== rule.negated;
      case "parent": {
        const link = linkTo(place.resource, node.resource, "make a condition");
        const some = (test: Folded): Folded =>
          test &&
          {
            kind: "parentRow",
            ...this.#coverage.across(link),
            key: link.resource.id,
            test: toNodeOf(test),
          };
        const inner = await this.#rule(rule.parts[0]!, folding);
        if (!rule.negated || !inner) return foldAll("allOf", [...link.when, some(inner)]);
        return foldAll("allOf", [
          ...link.when,
          some(true),
          negated(some(negated(inner, true)), true),
        ]);
      }
      case "allowed": {
        const entry = evaluator.engine.definition.permissions.get(node.permission)!;
        const allowed = await this.permission(entry, folding.asked, stopped);
        return negated(allowed, rule.negated);
      }
      case "callback":
        return user !== null && node;
      default:
        return negated(node, rule.negated);
    }
  }
}

export async function conditionFor(
  evaluator: Evaluator,
  entry: PermissionEntry,
): Promise<ConditionNode> {
  const allowed = await new ConditionBuilder(evaluator, entry).permission(entry, [], false);
  const within = !evaluator.asker.ceiling ||
    new Coverage(evaluator, entry.resource).withinCeiling();
  return toNodeOf(foldAll("allOf", [within, allowed]));
}
