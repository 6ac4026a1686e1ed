/* Plans the one statement that reads some objects and all that is above them. */
import type { ResourceEntry } from "../policy/mod.ts";
import type { Fetch, FetchPlan } from "../storage/mod.ts";

/** The same for resources that are inside each other, and longer for a child than for its parent. */
function lineageOf({ name, ancestors }: ResourceEntry): string[] {
  return [...new Set([name, ...ancestors])].sort();
}

/**
 * Each fetch is named after its resource. The way up stops at a resource that `reads` refuses, as
 * it does one for which the app has a loader of its own.
 */
export function planAbove(
  wanted: ReadonlyMap<ResourceEntry, readonly string[]>,
  reads: (resource: ResourceEntry) => boolean,
): FetchPlan {
  const reached = new Set(wanted.keys());
  for (const { parents } of reached) {
    for (const { resource } of parents) if (reads(resource)) reached.add(resource);
  }
  const stages = new Map<string, Fetch[]>();
  const ordered = [...reached].sort((a, b) => lineageOf(b).length - lineageOf(a).length);
  for (const resource of ordered) {
    const from = ordered.flatMap(({ name, parents }) =>
      parents.flatMap((link) =>
        link.resource === resource ? { fetch: name, field: link.field } : []
      )
    );
    const { name, id } = resource;
    const stage = lineageOf(resource).join(".");
    const fetch = { name, resource: name, field: id, ids: wanted.get(resource) ?? [], from };
    stages.set(stage, [...stages.get(stage) ?? [], fetch]);
  }
  return [...stages.values()];
}
