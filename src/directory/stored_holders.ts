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
  joined,
  type MembershipRow,
  ORDER,
  type PlacedGrant,
  POLICY_ROLE,
  type Reader,
  roleOf,
  scan,
  storeOf,
  valuesOf,
} from "../storage/mod.ts";
import {
  compareText,
  foldId,
  isSameId,
  MAX_PAGE_SIZE,
  type Positioned,
  spellingsOf,
} from "../support/mod.ts";
import { type Directory, groupsById } from "./directory.ts";
import { pathOf, reaches, type Route } from "./reach.ts";
import type { Sought } from "./sought.ts";
import type { UserSpan } from "./user_span.ts";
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

/** These grants to groups with their paths, and by id the groups whose members they may reach. */
async function placed(
  reader: Reader,
  rows: readonly GrantRow[],
): Promise<[PlacedGrant[], Map<string, GroupRow>]> {
  const own = await groupsById(reader, rows.map(({ groupId }) => groupId));
  const grants = rows.flatMap((row) =>
    own.has(row.groupId) ? { ...row, path: own.get(row.groupId)!.path } : []
  );
  const going = (...ways: string[]) => grants.filter(({ reach }) => ways.includes(reach));
  const filters = {
    path: going("subtree", "downstream").map(({ groupId }) => groupId),
    id: going("upstream").flatMap(({ path }) => path),
    parent: going("siblings").flatMap(({ path }) => path.slice(-2, -1)),
  };
  const around = await Promise.all(
    Object.entries(filters).map(([column, ids]) =>
      ids.length > 0 ? reader.query({ table: "groups", where: { [column]: ids } }) : []
    ),
  );
  const groups = [...going("").map(({ groupId }) => own.get(groupId)!), ...around.flat()];
  return [grants, new Map(groups.map((group) => [group.id, group]))];
}

function holderOf(route: Route): Positioned<Holder> {
  const { grant, membership } = route;
  const user = membership?.userId ?? grant.userId;
  const group = membership?.groupId ?? null;
  const role = isRoleRow(grant) && { role: roleOf(grant), on: placeOf(grant) };
  return [
    { user, grant: toGrant(grant), group, path: pathOf(route), ...role },
    [...valuesOf(grant, ORDER.grants), group ?? "", user],
  ];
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
  readonly #backend: Reader;
  /** The same, looking under every spelling of an id. */
  readonly #store: Reader;
  readonly #sought: Sought;
  readonly #now: number;
  readonly #sources: ReturnType<typeof sourcesOf>;

  constructor(directory: Directory, sought: Sought, now: number) {
    this.#store = storeOf(directory);
    this.#backend = directory.backend!;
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

  /** The holders among the users of a span, or else all, in the order that `after` has. */
  async within(span: UserSpan | undefined): Promise<Holder[]> {
    if (!span) {
      const all: Holder[] = [];
      for await (const [holder] of this.after(undefined, MAX_PAGE_SIZE)) all.push(holder);
      return all;
    }
    // Only under one spelling of one object's id does a store keep grants in the order of users.
    const store = this.#backend;
    const rows = await Promise.all(this.#sources.flatMap((where) => [
      this.#store.query({ table: "grants", where: { ...where, userId: "" } }),
      ...where.objectId.flatMap(spellingsOf)
        .map((objectId) => span.read(store, "grants", { ...where, objectId })),
    ]));
    const counted = rows.flat().filter((row) => this.#counts(row) && row.userId !== EVERYONE);
    const [grants, groups] = await placed(store, counted.filter(({ groupId }) => groupId));
    const groupId = [...groups.keys()];
    const members = groups.size > 0 ? await span.read(store, "memberships", { groupId }) : [];
    return [
      ...counted.filter(({ userId }) => userId).map((row) =>
        holderOf({ grant: { ...row, path: [] } })
      ),
      ...members.flatMap((member) => this.#through(grants, groups, member)),
    ].sort(([, a], [, b]) => compareText(joined(a), joined(b))).map(([holder]) => holder);
  }

  #counts(row: GrantRow): boolean {
    const { id, roles, reaches } = this.#sought;
    if (!isLive(row, this.#now) || row.userId === DEFINITION) return false;
    // A permission on a parent of the same resource is not inherited.
    if (!isRoleRow(row)) return !row.objectId || isSameId(row.objectId, id);
    const role = roles.get(isCustomRoleRow(row) ? foldId(roleOf(row)) : roleOf(row));
    return !!role && reaches(role, objectOfRow(row));
  }

  /** A member as a holder through each of these grants that reaches them. */
  #through(
    grants: readonly PlacedGrant[],
    groups: ReadonlyMap<string, GroupRow>,
    member: MembershipRow,
  ): Positioned<Holder>[] {
    const { path, type } = groups.get(member.groupId)!;
    const membership = { ...member, path, type };
    return grants.filter((grant) => isLive(member, this.#now) && reaches(grant, membership))
      .map((grant) => holderOf({ grant, membership }));
  }

  async *#holdersOf(
    row: GrantRow,
    limit: number,
    after?: readonly string[],
  ): AsyncGenerator<Positioned<Holder>> {
    if (!this.#counts(row) || row.userId === EVERYONE) return;
    if (row.userId) {
      if (!after) yield holderOf({ grant: { ...row, path: [] } });
      return;
    }
    const [grants, groups] = await placed(this.#store, [row]);
    const where = { groupId: [...groups.keys()] };
    for await (const member of scan(this.#store, { table: "memberships", where, after, limit })) {
      yield* this.#through(grants, groups, member);
    }
  }
}
