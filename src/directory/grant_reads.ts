import { type Grant, lookUp } from "../policy/mod.ts";
import {
  type GrantRow,
  type GroupRow,
  isLive,
  ORDER,
  pageOf,
  type Reader,
  scan,
  storeOf,
  valuesOf,
  type Where,
} from "../storage/mod.ts";
import {
  checkKeys,
  type Id,
  invalid,
  isSameId,
  LIST_KEYS,
  type Listing,
  type ListOptions,
  page,
  spellingsOf,
  toId,
} from "../support/mod.ts";
import { type Directory, findGroup, groupsById, subtreeOf } from "./directory.ts";
import { toObjectId } from "./grant_rows.ts";
import type { ExpiryOptions } from "./groups.ts";
import { pathOf, reaches, type Route } from "./reach.ts";
import { toGrant } from "./views.ts";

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
}

/** One part of the answer to "who holds this?". */
export interface Holders extends Listing<Holder> {
  /** Who else holds it without any grant. Superusers and users' own lists are not stored. */
  readonly baseline: "anyone" | "signedIn" | null;
}

export interface GrantQuery extends ExpiryOptions {
  readonly user?: Id;
  readonly group?: Id;
  readonly resource?: string;
  readonly object?: unknown;
}

export async function listGrants(directory: Directory, query: GrantQuery): Promise<Listing<Grant>> {
  const doing = "list grants";
  checkKeys(query, [...LIST_KEYS, "includeExpired", "user", "group", "resource", "object"], doing);
  const resource = "resource" in query || "object" in query
    ? lookUp(directory.definition.resources, query.resource!, `${doing} of`, "resource")
    : undefined;
  const where: Where<"grants"> = {
    ...("group" in query && { userId: "", groupId: spellingsOf(toId(query.group, "group id")) }),
    ...("user" in query && { userId: toId(query.user, "user id") }),
    ...(resource && { resource: resource.name }),
    ...("object" in query && { objectId: toObjectId(resource!, query.object) }),
  };
  if (!where.userId && !where.groupId && !resource) {
    throw invalid(`Cannot ${doing}: name a user, a group or a resource`);
  }
  const now = directory.now();
  return await pageOf(
    storeOf(directory),
    // A resource alone means its type-wide grants; with a grantee it only narrows their grants.
    { table: "grants", where: where.userId || where.groupId ? where : { objectId: "", ...where } },
    query,
    (row) => query.includeExpired || isLive(row, now) ? toGrant(row) : undefined,
  );
}

/** The groups whose members a grant to `group` may reach. */
async function candidates(reader: Reader, group: GroupRow, grant: GrantRow): Promise<GroupRow[]> {
  switch (grant.reach) {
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

export async function listHolders(
  directory: Directory,
  query: ListOptions & { readonly permission: string; readonly object?: unknown },
): Promise<Holders> {
  const store = storeOf(directory);
  checkKeys(query, [...LIST_KEYS, "permission", "object"], "list holders");
  const entry = lookUp(directory.definition.permissions, query.permission, "list the holders of");
  const objectId = "object" in query ? ["", toObjectId(entry.resource, query.object)] : [""];
  const where = { resource: entry.resource.name, objectId, action: entry.action };
  const now = directory.now();
  const width = ORDER.grants.length;

  // A position is a grant's key and then a membership's: one grant can reach many pages of users.
  const listing = await page<Holder>(query, width + 2, async function* (position, limit) {
    async function* holdersOf(grant: GrantRow, after?: readonly string[]) {
      if (!isLive(grant, now)) return;
      for await (const route of routesFrom(store, grant, after, limit)) {
        const { membership } = route;
        if (membership && !isLive(membership, now)) continue;
        const user = membership?.userId ?? grant.userId;
        const group = membership?.groupId ?? null;
        yield [
          { user, grant: toGrant(grant), group, path: pathOf(route) },
          [...valuesOf(grant, ORDER.grants), group ?? "", user],
        ] as const;
      }
    }
    const after = position?.slice(0, width);
    if (after) {
      const key = Object.fromEntries(ORDER.grants.map((column, index) => [column, after[index]!]));
      if (key.resource !== where.resource || key.action !== where.action) return;
      if (!objectId.some((id) => isSameId(id, key.objectId!))) return;
      const grant = (await store.query({ table: "grants", where: key }))
        .find((row) => row.objectId === key.objectId && row.userId === key.userId);
      if (grant) yield* holdersOf(grant, position!.slice(width));
    }
    for await (const grant of scan(store, { table: "grants", where, after, limit })) {
      yield* holdersOf(grant);
    }
  });
  return { ...listing, baseline: entry.baseline };
}
