/* Folds one user into one permission's rule, which leaves a condition on objects alone. */
import { grantedObjects } from "../directory/mod.ts";
import {
  type Compiled,
  type ConditionNode,
  expectedValue,
  type FieldNode,
  NEEDS_STORE,
  type PermissionEntry,
  YES,
} from "../policy/mod.ts";
import { PosternError, show } from "../support/mod.ts";
import type { Evaluator } from "./evaluator.ts";

/** `true` and `false` stand for all objects and none. */
type Folded = ConditionNode | boolean;

function negated(folded: Folded, negate: boolean): Folded {
  if (!negate) return folded;
  return typeof folded === "boolean" ? !folded : { kind: "not", of: folded };
}

function joined(kind: "allOf" | "anyOf", parts: readonly Folded[]): Folded {
  const decisive = kind === "anyOf";
  if (parts.includes(decisive)) return decisive;
  const open = parts.filter((part) => typeof part !== "boolean");
  return open.length > 1 ? { kind, of: open } : open[0] ?? !decisive;
}

function foldField(node: FieldNode, negate: boolean, evaluator: Evaluator): Folded {
  const value = structuredClone(expectedValue(node, evaluator.user));
  if (value === undefined) return false;
  if (!Array.isArray(value)) return negated({ ...node, value }, negate);
  // With an unknown in the list, no row is known to be outside it.
  if (negate && value.includes(undefined)) return false;
  const known = value.filter((item) => item !== undefined);
  return negated(known.length > 0 && { ...node, value: known }, negate);
}

function fold(rule: Compiled, evaluator: Evaluator, granted: Folded): Folded {
  const { node } = rule;
  switch (node.kind) {
    case "allOf":
    case "anyOf": {
      // As in a check, a part that settles the whole guards those after it.
      const parts: Folded[] = [];
      for (const part of rule.parts) {
        if (parts.at(-1) !== (node.kind === "anyOf")) parts.push(fold(part, evaluator, granted));
      }
      return joined(node.kind, parts);
    }
    case "field":
      return foldField(node, rule.negated, evaluator);
    case "granted":
      return negated(granted, rule.negated);
    case "inGroup":
      return negated(evaluator.inGroup(node.group, node.role) === YES, rule.negated);
    case "callback":
      return evaluator.user !== null && node;
    default:
      return negated(node, rule.negated);
  }
}

function has(folded: Folded, kind: ConditionNode["kind"]): boolean {
  if (typeof folded === "boolean") return false;
  return folded.kind === kind || ("of" in folded && [folded.of].flat().some((of) => has(of, kind)));
}

async function grantsOf(evaluator: Evaluator, entry: PermissionEntry): Promise<Folded> {
  const { backend, now } = evaluator.engine;
  const { name: resource, id: field } = entry.resource;
  const { sharedSchema: schema } = backend!;
  if (schema !== undefined) {
    const at = new Date(now()).toISOString();
    return {
      kind: "storedGrants",
      field,
      schema,
      user: evaluator.userId,
      resource,
      action: entry.action,
      at,
    };
  }
  const ids = await grantedObjects(backend!, evaluator.userId, entry, now());
  return ids.length > 0 && { kind: "ids", field, ids };
}

async function foldPermission(evaluator: Evaluator, entry: PermissionEntry): Promise<Folded> {
  const { grants } = evaluator;
  const standing = evaluator.standing(entry) !== undefined;
  if (evaluator.inactive || (!standing && !grants)) return false;
  if (evaluator.skipsRules) return true;
  if (grants && (!standing || entry.usesGroups)) {
    await evaluator.wait(NEEDS_STORE, entry, undefined);
  }
  const onType = standing || !!evaluator.route(entry, undefined);
  const rule = (granted: Folded) => entry.rule ? fold(entry.rule, evaluator, granted) : true;

  // Someone who holds the permission only through object grants passes `granted()` on all of those.
  const sketch = rule(!onType || (!!grants && { kind: "granted" }));
  if (has(sketch, "callback")) {
    throw new PosternError(
      "rule",
      `Cannot make a condition for ${show(entry.name)}: its rule has a callback; ` +
        "load the objects and use access.filter()",
    );
  }
  if (!onType) return sketch && joined("allOf", [await grantsOf(evaluator, entry), sketch]);
  return has(sketch, "granted") ? rule(await grantsOf(evaluator, entry)) : sketch;
}

export async function conditionFor(
  evaluator: Evaluator,
  entry: PermissionEntry,
): Promise<ConditionNode> {
  const folded = await foldPermission(evaluator, entry);
  return typeof folded === "boolean" ? { kind: folded ? "allOf" : "anyOf", of: [] } : folded;
}
