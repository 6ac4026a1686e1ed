import { keyOfNode } from "../directory/mod.ts";
import {
  leavesOf,
  objectIdOf,
  type PermissionEntry,
  permissionsAskedBy,
  type Subject,
} from "../policy/mod.ts";
import type { Evaluator } from "./evaluator.ts";

/** Reads and loads what checks of a permission on these objects may need. It runs no rule. */
export async function preload(
  evaluator: Evaluator,
  entry: PermissionEntry,
  objects: readonly Subject[],
): Promise<void> {
  await evaluator.learnTables();
  if (evaluator.inactive || evaluator.skipsRules) return;
  const { grants, roles, ancestry } = evaluator;
  const { resource } = entry;
  const entries = [entry, ...permissionsAskedBy(evaluator.engine.definition.permissions, entry)];
  const nodes = entries.flatMap(({ rule }) => rule ? leavesOf(rule) : []).map(({ node }) => node);
  const sought = [
    ...entries.filter((one) => one.usesGrants || !evaluator.standing(one)).map(({ name }) => name),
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
  if (!roles || parents.length === 0) return;

  const tested = new Set(nodes.flatMap((node) => node.kind === "parent" ? node.resource : []));
  const matters = (name: string) =>
    tested.has(name) || sought.some((one) => roles.placesOf(one).has(name)) ||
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
}

/**
 * Whether a grant to "anyone" might give a permission on an object that is not loaded. If the store
 * cannot tell, the answer is no: an anonymous user can still be asked to sign in.
 */
export async function mayBeOpen(
  { grants, roles, engine }: Evaluator,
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
  return !!grants!.route(entry, id) || !!roles?.placesOf(entry.name).size ||
    [...ancestors].some((above) => !grants!.knowsRoles(above));
}
