import { invalid, show } from "../support/mod.ts";
import { compile, type Facts, YES } from "./compile.ts";
import { type ConditionNode, toNode } from "./conditions.ts";
import type { Subject } from "./fields.ts";

/** A condition that needs no user, and so can filter a query. */
export type Filter = Exclude<ConditionNode, { kind: "granted" | "inGroup" | "callback" }>;

/** Checks that a condition can filter a query, and tells `onField` of each field that it names. */
export function toFilter(condition: unknown, onField?: (field: string) => void): Filter {
  const node = toNode(condition);
  if ("of" in node) {
    for (const part of [node.of].flat()) toFilter(part, onField);
    return node;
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

export function toPredicate(filter: Filter): (object: Subject) => boolean {
  const { test } = compile(filter, { permission: "" });
  return (object) => test(object, { user: null } as Facts) === YES;
}
