import type { PermissionEntry } from "../policy/mod.ts";
import { type Backend, EVERYONE, ignoringCase } from "../storage/mod.ts";
import { MAX_PAGE_SIZE } from "../support/mod.ts";
import { pathsAround } from "./directory.ts";
import { routesOf } from "./reach.ts";

/** The ids of all objects on which a stored grant of this permission reaches the user. */
export async function grantedObjects(
  store: Backend,
  userId: string,
  { resource: { name: resource }, action }: PermissionEntry,
  now: number,
): Promise<string[]> {
  const backend = ignoringCase(store);
  const read = (ids: readonly string[]) =>
    backend.holdings({
      userId,
      typeWide: false,
      groups: false,
      objects: ids.map((id) => ({ resource, id })),
    });

  const { memberships } = await read([]);
  const groupId = [...(await pathsAround(backend, memberships)).keys()];
  const grants = await Promise.all(
    [{ userId: [EVERYONE, userId].filter(Boolean) }, { userId: "", groupId }]
      .map((to) => backend.query({ table: "grants", where: { ...to, resource, action } })),
  );
  const candidates = [...new Set(grants.flat().map((row) => row.objectId))].filter(Boolean);

  // The same read and the same judge as a check's, so that a list never shows what `can` denies.
  const ids = new Set<string>();
  for (let start = 0; start < candidates.length; start += MAX_PAGE_SIZE) {
    const holdings = await read(candidates.slice(start, start + MAX_PAGE_SIZE));
    for (const { grant } of routesOf(holdings, userId, now)) {
      if (grant.action === action) ids.add(grant.objectId);
    }
  }
  return [...ids];
}
