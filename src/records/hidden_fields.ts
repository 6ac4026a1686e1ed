import { Checker, makerOf, PermissionDenied } from "../access/mod.ts";
import {
  type ConditionNode,
  isHidden,
  type ResourceEntry,
  toNode,
  type WriteOptions,
} from "../policy/mod.ts";
import type { Ordering } from "../storage/mod.ts";
import { invalid, show } from "../support/mod.ts";

/* A filter or an order on a hidden field would tell its values, one comparison at a time. */

function conjuncts(condition: ConditionNode): ConditionNode[] {
  return condition.kind === "allOf" && !makerOf(condition)
    ? condition.of.flatMap(conjuncts)
    : [condition];
}

/** The fields that a condition names, but for those in an access's own condition. */
function chosenFields(condition: ConditionNode): string[] {
  if (makerOf(condition)) return [];
  return "field" in condition
    ? [condition.field]
    : "of" in condition
    ? [condition.of].flat().flatMap(chosenFields)
    : [];
}

function comparesFields(condition: ConditionNode): boolean {
  return "of" in condition
    ? [condition.of].flat().some(comparesFields)
    : condition.kind === "field";
}

export interface ChosenQuery {
  readonly where: unknown;
  readonly orderBy?: readonly Ordering[];
  /** Whose query it is. Default: the access whose condition is part of `where`. */
  readonly by?: WriteOptions["by"];
}

/** Refuses a query that goes by a hidden field, unless its user may view that on all the rows in question. */
export async function checkHiddenFields(
  resource: ResourceEntry,
  count: (where: ConditionNode) => Promise<number>,
  { where, orderBy = [], by }: ChosenQuery,
): Promise<void> {
  if (resource.restrictions.size === 0) return;
  const parts = conjuncts(toNode(where));
  const hiddenIn = (fields: readonly string[]) =>
    fields.filter((field) => isHidden(resource, field));
  const fields = hiddenIn([...parts.flatMap(chosenFields), ...orderBy.map(({ field }) => field)]);
  const access = by instanceof Checker ? by : parts.map(makerOf).find(Boolean);
  // The parts that name a hidden field have no say in the refusal, or it would answer them.
  const open = parts.filter((part) => hiddenIn(chosenFields(part)).length === 0);
  for (const field of new Set(fields)) {
    const permission = resource.restrictions.get(field)!.view!;
    if (!access) {
      throw invalid(
        `Cannot filter or sort by ${
          show(field)
        }, which is restricted: make await access.condition(…) ` +
          "part of the filter, or pass unchecked: true for the app's own work",
      );
    }
    const among = (...more: ConditionNode[]) => count({ kind: "allOf", of: [...open, ...more] });
    const viewable = await access.condition(permission);
    // A row for which a comparison is unknown is in neither the condition nor its `not`.
    const isSettled = async () =>
      !comparesFields(viewable) || await among() <= await among(viewable);
    if (await among({ kind: "not", of: viewable }) === 0 && await isSettled()) continue;
    const reason = `The user may not view ${
      show(field)
    } on all of these rows, and so not filter or sort by it.`;
    throw new PermissionDenied(reason, { permission, field });
  }
}
