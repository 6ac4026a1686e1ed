import { keyOfNode } from "../directory/mod.ts";
import {
  leavesOf,
  objectIdOf,
  type PermissionEntry,
  permissionsAskedBy,
  type ResourceEntry,
  type Subject,
} from "../policy/mod.ts";
import { type Evaluator, outcomeOf } from "./evaluator.ts";

/** Reads and loads what checks of a permission on these objects may need. It runs no rule. */
export async function preload(
  evaluator: Evaluator,
  entry: PermissionEntry,
  objects: readonly Subject[],
): Promise<void> {
  await evaluator.known.learnTables();
  const placed = evaluator.asker.ceiling ? objects : [];
  await Promise.all(
    placed.map((one) => evaluator.ask(() => evaluator.isWithin(entry.resource, one))),
  );
  if (evaluator.asker.inactive || evaluator.asker.skipsRules) return;
  const { grants, roles, ancestry } = evaluator.known;
  const { resource } = entry;
  const entries = [entry, ...permissionsAskedBy(evaluator.engine.definition.permissions, entry)];
  const nodes = entries.flatMap(({ rule }) => rule ? leavesOf(rule) : []).map(({ node }) => node);
  const sought = [
    ...entries.filter((one) => one.usesGrants || !evaluator.asker.standing(one)).map(({ name }) =>
      name
    ),
    ...nodes.flatMap((node) => node.kind === "hasRole" ? node.role : []),
  ];
  const reads = sought.length > 0 || entries.some(({ usesGroups }) => usesGroups);
  const parents = objects.flatMap((object) => ancestry.parentsOf(resource, object));
  if (reads) {
    const own = objects.map((object) => ({
      resource: resource.name,
      id: objectIdOf(resource, object),
    }));
    await grants?.load([...own.filter(({ id }) => id), ...parents.map(keyOfNode)]);
  }
  if (!roles) return;

  const tested = new Set(nodes.flatMap((node) => node.kind === "parent" ? node.resource : []));
  const matters = (name: string) =>
    tested.has(name) || sought.some((one) => roles.givesOn(name, one)) ||
    (sought.length > 0 && grants?.knowsRoles(name) === false);
  const above = await ancestry.above(
    parents,
    ({ resource }) => [...resource.ancestors].some(matters),
  );
  await ancestry.load(above.filter(({ resource }) => tested.has(resource.name)));
  const unread = above.filter(({ resource: { name } }) =>
    tested.has(name) || !grants?.knowsRoles(name)
  );
  if (reads) await grants?.load(unread.map(keyOfNode));
  if (resource.closable.length === 0 && !evaluator.known.search!.inRows) return;

  // What closed objects and roles from rows need is found by looking for each role as a check would.
  const asked: (readonly [ResourceEntry, Subject])[] = [
    ...objects.map((object) => [resource, object] as const),
    ...above.flatMap(({ resource, rows }) =>
      tested.has(resource.name) ? rows!.map((row) => [resource, row] as const) : []
    ),
  ];
  await Promise.all(
    asked.flatMap(([resource, object]) =>
      sought.flatMap((name) =>
        [{}, { notOwn: true }, { stopped: true }, { directly: true }].map((counting) =>
          evaluator.ask(() =>
            outcomeOf(evaluator.known.search!.find(name, resource, object, counting))
          )
        )
      )
    ),
  );
}

/**
 * Whether a grant to "anyone" might give a permission on an object that is not loaded. If the store
 * cannot tell, the answer is no: an anonymous user can still be asked to sign in.
 */
export async function mayBeOpen(
  { known: { grants, roles }, engine }: Evaluator,
  entry: PermissionEntry,
  id: string,
): Promise<boolean> {
  const { name, ancestors } = entry.resource;
  try {
    await grants!.load([{ resource: name, id }]);
  } catch (error) {
    engine.onError(error);
    return false;
  }
  return !!grants!.route(entry, id) ||
    !!roles?.all.some(({ gives, on, of }) => (on ?? of) && gives.has(entry.name)) ||
    [...ancestors].some((above) => !grants!.knowsRoles(above));
}
