import { foldId, invalid, isId, isThenable, type PosternError, show } from "../support/mod.ts";
import { type ConditionNode, toNode } from "./conditions.ts";
import { fieldOf, fieldTruth } from "./fields.ts";
import type { Subject } from "./values.ts";

/** A condition that needs no user, and so can filter a query. */
export type Filter =
  | Extract<ConditionNode, { readonly field: string }>
  | { readonly kind: "allOf" | "anyOf"; readonly of: readonly Filter[] }
  | { readonly kind: "not"; readonly of: Filter };

/** Checks that a condition can filter a query, and tells `onField` of each field that it names. */
export function toFilter(condition: unknown, onField?: (field: string) => void): Filter {
  if (isThenable(condition)) {
    throw invalid("Expected a condition, got a promise: use await access.condition(…)");
  }
  const node = toNode(condition);
  // It is returned as it is, since what is known of a condition is kept by its identity.
  if (node.kind === "not" || node.kind === "allOf" || node.kind === "anyOf") {
    for (const part of [node.of].flat()) toFilter(part, onField);
    return node as Filter;
  }
  const needsUser = !("field" in node) ||
    (node.kind === "field" && [node.value].flat().some((value) => typeof value === "function"));
  if (needsUser) {
    const what = "field" in node ? `a function for ${show(node.field)}` : `a ${node.kind} part`;
    throw invalid(`Cannot filter by a condition with ${what}: use await access.condition(…)`);
  }
  onField?.(node.field);
  return node;
}

export function subqueryError(): PosternError {
  return invalid(
    "This condition has a subquery that only the store's own database can run: " +
      'use a table there, with "tables" for its parents, or create the store with ' +
      "{ sharedDatabase: false }",
  );
}

function names(ids: readonly string[], field: string): (object: Subject) => boolean {
  const folded = new Set(ids.map(foldId));
  return (object) =>
    [fieldOf(object, field)].flat().some((id) => isId(id) && folded.has(foldId(`${id}`)));
}

/** For a filter that looks in no other table. Under `negated` an unknown comparison still fails. */
export function toPredicate(filter: Filter, negated = false): (object: Subject) => boolean {
  if (filter.kind === "not") return toPredicate(filter.of, !negated);
  if ("of" in filter) {
    const parts = filter.of.map((part) => toPredicate(part, negated));
    const method = (filter.kind === "allOf") !== negated ? "every" : "some";
    return (object) => parts[method]((part) => part(object));
  }
  if (filter.kind === "field") return (object) => fieldTruth(filter, object, null) === !negated;
  const level = filter.kind === "beneath" ? filter.levels[filter.resource] : undefined;
  const ids = filter.kind === "ids" ? filter.ids : !level?.stored && level?.ids;
  if (!ids || Object.keys(level?.parents ?? {}).length > 0) throw subqueryError();
  const passes = names(ids, filter.field);
  return (object) => passes(object) !== negated;
}
