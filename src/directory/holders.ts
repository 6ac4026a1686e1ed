import {
  expand,
  type Grant,
  lookUp,
  type ObjectRef,
  type PermissionEntry,
  toObjectId,
} from "../policy/mod.ts";
import {
  DEFINITION,
  EVERYONE,
  EVERYTHING,
  type GrantRow,
  type GroupRow,
  isLive,
  isRoleRow,
  ORDER,
  POLICY_ROLE,
  type Reader,
  roleOf,
  scan,
  storeOf,
  valuesOf,
} from "../storage/mod.ts";
import {
  checkKeys,
  compareText,
  isSameId,
  LIST_KEYS,
  type Listing,
  type ListOptions,
  page,
} from "../support/mod.ts";
import { type Ancestry, ancestryFor } from "./ancestry.ts";
import { type Directory, findGroup, groupsById, subtreeOf } from "./directory.ts";
import { pathOf, reaches, type Route } from "./reach.ts";
import { placeOf, toCustomRole, toGrant } from "./views.ts";

/** A user who holds a permission through one grant. */
export interface Holder {
  /** The user's id. */
  readonly user: string;
  /** The grant. */
  readonly grant: Grant;
  /** The user's own group that the grant reaches, or `null` for a grant to the user. */
  readonly group: string | null;
  /** The ids on the way through the tree, from the grant's group to the user's. */
  readonly path: readonly string[];
  /** For a holder through a role: its name, or a custom role's id. */
  readonly role?: string;
  /** For a holder through a role: where it is held. */
  readonly on?: ObjectRef | "everything";
}

/** One part of the answer to "who holds this?". */
export interface Holders<H = Holder> extends Listing<H> {
  /** Who else holds it without any grant. Superusers and users' own lists are not stored. */
  readonly baseline: "anyone" | "signedIn" | null;
  /** Who else holds it through a grant to all, on the object or above it. */
  readonly everyone: "anyone" | "signedIn" | null;
}

/** The groups whose members a grant to `group` may reach. */
async function candidates(reader: Reader, group: GroupRow, grant: GrantRow): Promise<GroupRow[]> {
  switch (grant.reach) {
    case "subtree":
    case "downstream":
      return await subtreeOf(reader, group.id);
    case "upstream":
      return [...(await groupsById(reader, group.path)).values()];
    case "siblings":
      return group.parent
        ? await reader.query({ table: "groups", where: { parent: group.parent } })
        : [];
    default:
      return [group];
  }
}

async function* routesFrom(
  reader: Reader,
  row: GrantRow,
  after: readonly string[] | undefined,
  limit: number,
): AsyncGenerator<Route> {
  if (row.userId) {
    if (!after) yield { grant: { ...row, path: [] } };
    return;
  }
  const group = await findGroup(reader, row.groupId);
  if (!group) return;
  const grant = { ...row, path: group.path };
  const groups = new Map((await candidates(reader, group, row)).map((row) => [row.id, row]));
  const where = { groupId: [...groups.keys()] };
  for await (const member of scan(reader, { table: "memberships", where, after, limit })) {
    const { path, type } = groups.get(member.groupId)!;
    const membership = { ...member, path, type };
    if (reaches(grant, membership)) yield { grant, membership };
  }
}

/** The filters of the grants that give a permission on an object, in the order of their keys. */
async function sourcesOf(
  directory: Directory,
  { resource, action, name }: PermissionEntry,
  query: { readonly object?: unknown },
  ancestry: Ancestry,
): Promise<{ resource: string; objectId: string[]; action: string[] }[]> {
  const { definition } = directory;
  const objects = new Map([[
    resource.name,
    "object" in query ? [toObjectId(resource, query.object)] : [],
  ]]);
  const roles = [...definition.roles.values()].filter(({ gives }) => gives.has(name))
    .map((role) => POLICY_ROLE + role.name);
  if ("object" in query && definition.usesRoles) {
    for (const node of await ancestry.aboveObject(resource, query.object)) {
      objects.set(node.resource.name, [...objects.get(node.resource.name) ?? [], node.id]);
    }
    const defined = await Promise.all(
      [...objects].map(([resource, objectId]) =>
        storeOf(directory).query({
          table: "grants",
          where: { resource, objectId, userId: DEFINITION },
        })
      ),
    );
    for (const row of defined.flat()) {
      if (expand(definition, toCustomRole(row).gives).has(name)) roles.push(row.action);
    }
  }
  return [...objects, [EVERYTHING, [""]] as const]
    .map(([kind, ids]) => ({
      resource: kind,
      objectId: kind === resource.name ? ["", ...ids] : [...ids],
      action: kind === resource.name ? [action, ...roles] : roles,
    }))
    .filter(({ action }) => action.length > 0)
    .sort((a, b) => compareText(a.resource, b.resource));
}

export async function listHolders(
  directory: Directory,
  query: ListOptions & { readonly permission: string; readonly object?: unknown },
  ancestry: Ancestry = ancestryFor(directory),
): Promise<Holders> {
  const store = storeOf(directory);
  checkKeys(query, [...LIST_KEYS, "permission", "object"], "list holders");
  const entry = lookUp(directory.definition.permissions, query.permission, "list the holders of");
  const sources = await sourcesOf(directory, entry, query, ancestry);
  const now = directory.now();
  const width = ORDER.grants.length;
  const own = "object" in query ? toObjectId(entry.resource, query.object) : "";
  // A permission on a parent of the same resource is not inherited.
  const counts = (row: GrantRow) =>
    isLive(row, now) && row.userId !== DEFINITION &&
    (isRoleRow(row) || !row.objectId || isSameId(row.objectId, own));

  // A position is a grant's key and then a membership's: one grant can reach many pages of users.
  const listing = page<Holder>(query, width + 2, async function* (position, limit) {
    async function* holdersOf(grant: GrantRow, after?: readonly string[]) {
      if (!counts(grant) || grant.userId === EVERYONE) return;
      for await (const route of routesFrom(store, grant, after, limit)) {
        const { membership } = route;
        if (membership && !isLive(membership, now)) continue;
        const user = membership?.userId ?? grant.userId;
        const group = membership?.groupId ?? null;
        const role = isRoleRow(grant) && { role: roleOf(grant), on: placeOf(grant) };
        yield [
          { user, grant: toGrant(grant), group, path: pathOf(route), ...role },
          [...valuesOf(grant, ORDER.grants), group ?? "", user],
        ] as const;
      }
    }
    const after = position?.slice(0, width);
    if (after) {
      const key = Object.fromEntries(ORDER.grants.map((column, index) => [column, after[index]!]));
      const fits = sources.some(({ resource, objectId, action }) =>
        resource === key.resource && action.includes(key.action!) &&
        objectId.some((id) => isSameId(id, key.objectId!))
      );
      const grant = fits && (await store.query({ table: "grants", where: key }))
        .find((row) => row.objectId === key.objectId && row.userId === key.userId);
      if (grant) yield* holdersOf(grant, position!.slice(width));
    }
    for (const where of sources) {
      for await (const grant of scan(store, { table: "grants", where, after, limit })) {
        yield* holdersOf(grant);
      }
    }
  });
  const [{ items, next }, ...open] = await Promise.all([
    listing,
    ...(own ? sources : []).map((where) =>
      store.query({ table: "grants", where: { ...where, userId: EVERYONE } })
    ),
  ]);
  const reaches = open.flat().filter(counts).map(({ reach }) => reach);
  const everyone = (["anyone", "signedIn"] as const).find((one) => reaches.includes(one)) ?? null;
  return { items, next, baseline: entry.baseline, everyone };
}
