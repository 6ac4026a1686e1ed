/* Keeps a nested URL honest: what `/orgs/1/projects/9` loads must be beneath organisation 1. */
import type { Context } from "hono";
import type { Ancestry, ObjectNode } from "../directory/mod.ts";
import {
  type Definition,
  identityOf,
  lookUp,
  objectIdOf,
  type ObjectKey,
  type ResourceEntry,
  type Subject,
} from "../policy/mod.ts";
import { invalid, isRecord, isSameId, show } from "../support/mod.ts";
import { parameterOf, type RouteCheck } from "./checks.ts";

/** The objects loaded so far, as a chain: there is seldom more than one. */
export interface LoadedObject {
  readonly check: RouteCheck;
  /** As the URL spells it. */
  readonly id: string;
  readonly object: Subject;
  readonly earlier: LoadedObject | undefined;
  /** Set once its branch of `guard.any` has lost: it spares another load, and claims nothing. */
  lost?: boolean;
}

/** Refuses a `within` that could never apply, and so would protect nothing. */
export function checkWithin(
  { resources }: Definition,
  within: unknown,
  checks: readonly RouteCheck[],
): void {
  const entries = isRecord(within) ? Object.entries(within) : [];
  if (
    entries.length === 0 ||
    entries.some(([, parameter]) => !parameter || typeof parameter !== "string")
  ) {
    throw invalid(`Invalid within ${show(within)}: expected { resource: "parameter" }`);
  }
  for (const [name] of entries) {
    lookUp(resources, name, "guard within", "resource");
    if (
      checks.some(({ object, resource }) => object && resources.get(resource)?.ancestors.has(name))
    ) continue;
    throw invalid(
      `Cannot guard within ${show(name)}: the route loads nothing that can be beneath one`,
    );
  }
}

/** The objects that the URL says a check's object is beneath. */
export function claimedAbove(
  c: Context,
  { resources }: Definition,
  check: RouteCheck,
  loaded: LoadedObject | undefined,
  within: Readonly<Record<string, string | undefined>> = {},
): ObjectKey[] {
  const { ancestors } = resources.get(check.resource)!;
  const earlier: LoadedObject[] = [];
  for (; loaded; loaded = loaded.earlier) if (!loaded.lost) earlier.push(loaded);
  // The row's own id, since a loader may find it by a slug.
  const keyOf = ({ check: { resource }, object }: LoadedObject) => ({
    resource,
    id: objectIdOf(resources.get(resource)!, object),
  });
  const asked = Object.entries(within).filter(([resource]) => ancestors.has(resource))
    .map(([resource, parameter]) => {
      const named = earlier.find((one) =>
        one.check.resource === resource && one.check.object!.parameter === parameter
      );
      return named ? keyOf(named) : { resource, id: parameterOf(c, check, parameter!) };
    });
  const implied = earlier.filter(({ check: { resource, object } }) =>
    resource !== check.resource && object!.variable === resource && ancestors.has(resource)
  );
  return [...asked, ...implied.map(keyOf)];
}

export async function isBeneathAll(
  ancestry: Ancestry,
  resource: ResourceEntry,
  object: Subject,
  tops: readonly ObjectKey[],
): Promise<boolean> {
  const parents = ancestry.parentsOf(resource, object);
  const isAmong = (nodes: readonly ObjectNode[], { resource, id }: ObjectKey) =>
    nodes.some(({ identity }) => identity === identityOf(resource, id));
  // A route may name the very object that it is within, as for the top one of some folders.
  const own = objectIdOf(resource, object);
  const open = tops.filter((top) =>
    !isAmong(parents, top) && !(top.resource === resource.name && isSameId(top.id, own))
  );
  const above = await ancestry.above(
    parents,
    (node) => open.some((top) => node.resource.ancestors.has(top.resource)),
  );
  return open.every((top) => isAmong(above, top));
}
