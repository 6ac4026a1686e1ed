import { PermissionDenied } from "../access/mod.ts";
import { findGroup, groupsById, reaches, subtreeOf } from "../directory/mod.ts";
import { SUBTREE_RESOURCES } from "../policy/mod.ts";
import {
  type GrantRow,
  type GroupRow,
  isLive,
  type MembershipRow,
  type PlacedMembership,
  type Reader,
} from "../storage/mod.ts";
import { isSameId, show } from "../support/mod.ts";
import { FOR_EVER, type Giver } from "./giver.ts";
import type { Transfers } from "./transfers.ts";

/* What a change of a membership, or of the tree, gives and takes away through the groups' grants. */

/** The groups whose grants may reach a group's members, and whose members its grants may reach. */
async function around(reader: Reader, { id, path, parent }: GroupRow): Promise<GroupRow[]> {
  const [above, below, beside] = await Promise.all([
    groupsById(reader, path),
    subtreeOf(reader, id),
    parent ? reader.query({ table: "groups", where: { parent } }) : [],
  ]);
  return [...above.values(), ...below, ...beside];
}

function grantsTo(reader: Reader, groups: ReadonlyMap<string, GroupRow>): Promise<GrantRow[]> {
  return reader.query({ table: "grants", where: { userId: "", groupId: [...groups.keys()] } });
}

const byId = (groups: readonly GroupRow[]) => new Map(groups.map((group) => [group.id, group]));

/** Rules that name a group make its membership, or the lack of it, a permission of its own. */
async function checkNamedInRules(
  giver: Giver,
  groupId: string,
  [before, after]: MembershipChange,
  own: boolean,
): Promise<void> {
  const { now } = giver;
  const access = giver.at();
  const { known: { grants }, asker: { superuser } } = access.evaluator;
  const endOf = (member: MembershipRow | undefined, role: string) =>
    member && (!role || member.roles.includes(role))
      ? Math.max(member.expiresAt ?? FOR_EVER, now)
      : now;
  for (const { entry, leaf: { node, negated } } of giver.mentions) {
    if (node.kind !== "inGroup" || !isSameId(node.group, groupId)) continue;
    await grants!.load();
    const theirs = grants!.memberships.find((row) => isSameId(row.groupId, groupId));
    const [mine, was, will] = [theirs, before, after].map((member) => endOf(member, node.role));
    const gains = negated ? will! < was! : will! > was!;
    if (will === was || (own && !gains)) continue;
    const passes = negated ? mine === now : gains ? will! <= mine! : mine! > now;
    if ((passes || superuser) && await access.can(entry.name)) continue;
    const reason = `This would ${gains ? "hand out" : "take away"} ${show(entry.name)}, ` +
      "whose rule depends on this membership.";
    throw new PermissionDenied(reason, { permission: entry.name });
  }
}

/** One membership before and after a write; undefined stands for none. */
export type MembershipChange = readonly [MembershipRow | undefined, MembershipRow | undefined];

export async function checkMembership(
  transfers: Transfers,
  reader: Reader,
  change: MembershipChange,
): Promise<void> {
  const { giver } = transfers;
  const { groupId, userId } = (change[0] ?? change[1])!;
  const own = isSameId(userId, giver.at().evaluator.asker.id);
  const group = await findGroup(reader, groupId);
  if (!group) return;
  await checkNamedInRules(giver, group.id, change, own);
  const groups = byId(await around(reader, group));
  const grants = (await grantsTo(reader, groups)).filter((row) => isLive(row, giver.now))
    .map((row) => ({ ...row, path: groups.get(row.groupId)!.path }));
  const [before, after] = change.map((row) =>
    row && isLive(row, giver.now) ? { ...row, path: group.path, type: group.type } : undefined
  );
  /** The grants that reach one membership, and not the other for as long. */
  const only = (one: PlacedMembership | undefined, other: PlacedMembership | undefined) => {
    const lasts = other && (other.expiresAt ?? FOR_EVER) >= (one?.expiresAt ?? FOR_EVER);
    return grants.filter((grant) =>
      one && reaches(grant, one) && !(lasts && reaches(grant, other))
    );
  };
  await transfers.give(only(after, before).map((row) => ({ ...row, userId })), after?.expiresAt);
  await transfers.take(only(before, after), own);
}

/** For a move or a new type. `put` are the rows as they will be, the changed group's first. */
export async function checkPlacement(
  transfers: Transfers,
  reader: Reader,
  put: readonly GroupRow[],
): Promise<void> {
  const next = put[0]!;
  const previous = await findGroup(reader, next.id);
  if (!previous || (previous.parent === next.parent && previous.type === next.type)) return;
  const before = byId([...await around(reader, previous), ...await around(reader, next)]);
  const after = byId([...before.values(), ...put]);
  const grants = (await grantsTo(reader, before)).filter((row) =>
    row.reach && isLive(row, transfers.giver.now)
  );
  const moved = byId(put);
  const reachesIn = (groups: typeof before, grant: GrantRow, groupId: string) =>
    reaches(
      { ...grant, path: groups.get(grant.groupId)!.path },
      { ...groups.get(groupId)!, groupId, userId: "", roles: [grant.role], expiresAt: null },
    );
  /** The grants that reach some group in one tree and not in the other. */
  const only = (one: typeof before, other: typeof before) =>
    grants.filter((grant) =>
      [...(moved.has(grant.groupId) ? before : moved).keys()]
        .some((id) => reachesIn(one, grant, id) && !reachesIn(other, grant, id))
    );
  /** Those who administer a place administer the groups in it. */
  const delegations = async (one: GroupRow, other: GroupRow) => {
    const objectId = one.path.filter((id) => !other.path.includes(id));
    const rows = await reader.query({
      table: "grants",
      where: { resource: SUBTREE_RESOURCES, objectId },
    });
    return rows.filter((row) => isLive(row, transfers.giver.now)).map((row) => ({
      ...row,
      objectId: next.id,
    }));
  };
  await transfers.give([...only(after, before), ...await delegations(next, previous)]);
  await transfers.take([...only(before, after), ...await delegations(previous, next)]);
}
