/* Who holds something through the store's grants. */
import type { Grant, ObjectRef, RoleRow } from "../policy/mod.ts";
import {
  CUSTOM_ROLE,
  DEFINITION,
  EVERYONE,
  EVERYTHING,
  type GrantRow,
  type GroupRow,
  isCustomRoleRow,
  isLive,
  isRoleRow,
  ORDER,
  POLICY_ROLE,
  type Reader,
  roleOf,
  scan,
  valuesOf,
} from "../storage/mod.ts";
import { compareText, foldId, isSameId, type Positioned } from "../support/mod.ts";
import { findGroup, groupsById, subtreeOf } from "./directory.ts";
import { pathOf, reaches, type Route } from "./reach.ts";
import type { Sought } from "./sought.ts";
import { objectOfRow, placeOf, toGrant } from "./views.ts";

/** A user who holds a permission through one grant. */
export interface Holder {
  /** The user's id. */
  readonly user: string;
  /** The grant. For a role that a row gives, it is made up to say the same. */
  readonly grant: Grant;
  /** The user's own group that the grant reaches, or `null` for a grant to the user. */
  readonly group: string | null;
  /** The ids on the way through the tree, from the grant's group to the user's. */
  readonly path: readonly string[];
  /** For a holder through a role: its name, or a custom role's id. */
  readonly role?: string;
  /** For a holder through a role: where it is held. */
  readonly on?: ObjectRef | "everything";
  /** For a holder through `rolesFrom`: the row. */
  readonly row?: RoleRow;
}

/** A position is a grant's key and then a membership's: one grant can reach many pages of users. */
export const POSITION_WIDTH: number = ORDER.grants.length + 2;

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

/** The filters of the grants that may give it, in the order of their keys. */
function sourcesOf(
  { resource, action, id, above, roles, directly }: Sought,
): { resource: string; objectId: string[]; action: string[] }[] {
  const objects = new Map([[resource.name, id ? ["", id] : [""]]]);
  for (const node of directly ? [] : above) {
    objects.set(node.resource.name, [...objects.get(node.resource.name) ?? [], node.id]);
  }
  const actions = [...roles]
    .map(([name, { custom }]) => custom ? CUSTOM_ROLE + custom.id : POLICY_ROLE + name);
  return [...objects.set(EVERYTHING, [""])]
    .map(([kind, objectId]) => ({
      resource: kind,
      objectId,
      action: kind === resource.name && action ? [action, ...actions] : actions,
    }))
    .filter(({ action }) => action.length > 0)
    .sort((a, b) => compareText(a.resource, b.resource));
}

export class StoredHolders {
  readonly #store: Reader;
  readonly #sought: Sought;
  readonly #now: number;
  readonly #sources: ReturnType<typeof sourcesOf>;

  constructor(store: Reader, sought: Sought, now: number) {
    this.#store = store;
    this.#sought = sought;
    this.#now = now;
    this.#sources = sourcesOf(sought);
  }

  /** Who holds it through a grant to all. */
  async everyone(): Promise<"anyone" | "signedIn" | null> {
    const open = await Promise.all(
      (this.#sought.id ? this.#sources : []).map((where) =>
        this.#store.query({ table: "grants", where: { ...where, userId: EVERYONE } })
      ),
    );
    const reaches = open.flat().filter((row) => this.#counts(row)).map(({ reach }) => reach);
    return (["anyone", "signedIn"] as const).find((one) => reaches.includes(one)) ?? null;
  }

  /** The holders after a position, read `limit` at a time. */
  async *after(position: string[] | undefined, limit: number): AsyncGenerator<Positioned<Holder>> {
    const after = position?.slice(0, ORDER.grants.length);
    if (after) {
      const key = Object.fromEntries(ORDER.grants.map((column, index) => [column, after[index]!]));
      const fits = this.#sources.some(({ resource, objectId, action }) =>
        resource === key.resource && action.includes(key.action!) &&
        objectId.some((id) => isSameId(id, key.objectId!))
      );
      const grant = fits && (await this.#store.query({ table: "grants", where: key }))
        .find((row) => row.objectId === key.objectId && row.userId === key.userId);
      if (grant) yield* this.#holdersOf(grant, limit, position!.slice(after.length));
    }
    for (const where of this.#sources) {
      for await (const grant of scan(this.#store, { table: "grants", where, after, limit })) {
        yield* this.#holdersOf(grant, limit);
      }
    }
  }

  #counts(row: GrantRow): boolean {
    const { id, roles, reaches } = this.#sought;
    if (!isLive(row, this.#now) || row.userId === DEFINITION) return false;
    // A permission on a parent of the same resource is not inherited.
    if (!isRoleRow(row)) return !row.objectId || isSameId(row.objectId, id);
    const role = roles.get(isCustomRoleRow(row) ? foldId(roleOf(row)) : roleOf(row));
    return !!role && reaches(role, objectOfRow(row));
  }

  async *#holdersOf(
    grant: GrantRow,
    limit: number,
    after?: readonly string[],
  ): AsyncGenerator<Positioned<Holder>> {
    if (!this.#counts(grant) || grant.userId === EVERYONE) return;
    for await (const route of routesFrom(this.#store, grant, after, limit)) {
      const { membership } = route;
      if (membership && !isLive(membership, this.#now)) continue;
      const user = membership?.userId ?? grant.userId;
      const group = membership?.groupId ?? null;
      const role = isRoleRow(grant) && { role: roleOf(grant), on: placeOf(grant) };
      yield [
        { user, grant: toGrant(grant), group, path: pathOf(route), ...role },
        [...valuesOf(grant, ORDER.grants), group ?? "", user],
      ];
    }
  }
}
