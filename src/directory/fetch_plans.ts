/* Plans the one statement that reads some objects, all that is above them, and a user's roles there. */
import type { Definition, ResourceEntry, RowRole } from "../policy/mod.ts";
import type { Fetch, FetchPlan } from "../storage/mod.ts";

/** Some objects of one resource. */
type Objects = Pick<Fetch, "ids" | "from">;
export type ByResource<T> = ReadonlyMap<ResourceEntry, T>;

/** Whether a resource is read through `rows`, rather than by a loader of the app's own. */
type Reads = (resource: ResourceEntry) => boolean;

export function idsByResource(
  nodes: Iterable<{ resource: ResourceEntry; id: string }>,
): ByResource<Objects> {
  const found = new Map<ResourceEntry, { ids: string[]; from: [] }>();
  for (const { resource, id } of nodes) {
    found.get(resource)?.ids.push(id) ?? found.set(resource, { ids: [id], from: [] });
  }
  return found;
}

/** The same for resources that are inside each other, and longer for a child than for its parent. */
function lineageOf({ name, ancestors }: ResourceEntry): string[] {
  return [...new Set([name, ...ancestors])].sort();
}

/** These objects and all above them, as far as `reads` lets it go. Names start with `prefix`. */
export function planAbove(wanted: ByResource<Objects>, reads: Reads, prefix = ""): FetchPlan {
  const reached = new Set(wanted.keys());
  for (const { parents } of reached) {
    for (const { resource } of parents) if (reads(resource)) reached.add(resource);
  }
  const stages = new Map<string, Fetch[]>();
  const ordered = [...reached].sort((a, b) => lineageOf(b).length - lineageOf(a).length);
  for (const resource of ordered) {
    const { ids = [], from = [] } = wanted.get(resource) ?? {};
    const stage = lineageOf(resource).join(".");
    stages.set(stage, [...stages.get(stage) ?? [], {
      name: prefix + resource.name,
      resource: resource.name,
      field: resource.id,
      ids,
      from: [...from, ...linksTo(resource, ordered, prefix)],
    }]);
  }
  return [...stages.values()];
}

function linksTo(
  parent: ResourceEntry,
  children: readonly ResourceEntry[],
  prefix: string,
): Fetch["from"] {
  return children.flatMap(({ name, parents }) =>
    parents.flatMap(({ resource, field }) =>
      resource === parent ? { fetch: prefix + name, field } : []
    )
  );
}

/** A fetch of the rows that give roles on some objects. Any other fetch is of objects. */
export interface RoleFetch extends Fetch {
  readonly entry?: RowRole;
}

/**
 * `planAbove` of `wanted`, with one user's rows that give roles on what that finds and on `known`,
 * whose own rows are not needed. Where a team has a role, the user's on the team come too.
 */
export function planWithRoles(
  definition: Definition,
  { reads, has }: { reads: Reads; has(resource: string): boolean },
  userId: string,
  wanted: ByResource<Objects>,
  known: ByResource<Objects>,
): RoleFetch[][] {
  function plan(
    wanted: ByResource<Objects>,
    known: ByResource<Objects>,
    prefix: string,
    upTo: number,
  ): RoleFetch[][] {
    const stages: RoleFetch[][] = planAbove(wanted, reads, prefix).map((stage) => [...stage]);
    const found = stages.flat().map(({ resource }) => definition.resources.get(resource)!);
    for (const entry of definition.rowRoles.slice(0, upTo)) {
      const { link, on, user, holders, index, resource } = entry;
      if (!link || !has(resource.name) || (user && !userId)) continue;
      const given = [wanted.get(on), known.get(on)].flatMap((objects) => objects ?? []);
      const ids = given.flatMap(({ ids }) => ids);
      const from = [...given.flatMap(({ from }) => from), ...linksTo(on, found, prefix)];
      if (ids.length + from.length === 0) continue;
      const name = `${prefix}${resource.name}.${index}`;
      const only = user === undefined
        ? undefined
        : { kind: "ids", field: user, ids: [userId] } as const;
      stages.push([{ name, resource: resource.name, field: link.field, ids, from, only, entry }]);
      if (!holders) continue;
      const team = holders.link.resource;
      const teams = new Map([[team, {
        ids: [],
        from: [{ fetch: name, field: holders.link.field }],
      }]]);
      const needsRows = reads(team) && definition.rowRoles.slice(0, index)
        .some((seat) => seat.on === team && (!seat.link || seat.onlyWith));
      stages.push(
        ...plan(needsRows ? teams : new Map(), needsRows ? new Map() : teams, `${name}.`, index),
      );
    }
    return stages;
  }
  return plan(wanted, known, "", Infinity);
}
