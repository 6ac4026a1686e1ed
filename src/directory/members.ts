import type { UserGroup, WriteOptions } from "../policy/mod.ts";
import { isLive, type MembershipRow, pageOf, storeOf } from "../storage/mod.ts";
import {
  checkKeys,
  checkList,
  foldId,
  type Id,
  isRecord,
  LIST_KEYS,
  type Listing,
  show,
  spellingsOf,
  toExpiry,
  toId,
} from "../support/mod.ts";
import {
  type Directory,
  findGroup,
  groupsById,
  needGroup,
  NOTHING,
  subtreeOf,
  write,
} from "./directory.ts";
import type { ExpiryOptions, MemberFilters, MembershipTerms } from "./group_options.ts";
import { toCodenames } from "./input.ts";
import { type Membership, toGroup, toMembership, toUserGroup } from "./views.ts";

type NewMember = MembershipTerms & { readonly user: Id };

export async function add(
  directory: Directory,
  group: Id,
  members: readonly (Id | NewMember)[],
  options: WriteOptions,
): Promise<void> {
  const groupId = toId(group, "group id");
  const doing = `add members to ${show(groupId)}`;
  checkKeys(options, ["by"], doing);
  const byUser = new Map<string, MembershipRow>();
  for (const given of checkList(members, "members")) {
    const member = (isRecord(given) ? given : { user: given }) as NewMember;
    checkKeys(member, ["user", "roles", "expiresAt"], doing);
    const userId = toId(member.user, "user id");
    const roles = toCodenames(member.roles ?? [], "roles");
    byUser.set(foldId(userId), { groupId, userId, roles, expiresAt: toExpiry(member.expiresAt) });
  }
  await write(directory, options, false, async (reader) => {
    const group = toGroup(await needGroup(reader, groupId, doing));
    const rows = [...byUser.values()].map((row) => ({ ...row, groupId: group.id }));
    return rows.length === 0 ? NOTHING : {
      changes: [{ table: "memberships", put: rows }],
      event: { type: "member.add", group, members: rows.map(toMembership) },
      result: undefined,
    };
  });
}

export async function addOne(
  directory: Directory,
  group: Id,
  user: Id,
  options: MembershipTerms & WriteOptions,
): Promise<void> {
  checkKeys(options, ["roles", "expiresAt", "by"], "add a member");
  const { by, ...terms } = options;
  await add(directory, group, [{ ...terms, user }], { by });
}

export async function remove(
  directory: Directory,
  group: Id,
  user: Id,
  options: WriteOptions,
): Promise<void> {
  checkKeys(options, ["by"], "remove a member");
  const groupId = toId(group, "group id");
  const where = { groupId: spellingsOf(groupId), userId: toId(user, "user id") };
  await write(directory, options, false, async (reader) => {
    const [group, rows] = await Promise.all([
      findGroup(reader, groupId),
      reader.query({ table: "memberships", where }),
    ]);
    return !group || rows.length === 0 ? NOTHING : {
      changes: [{ table: "memberships", delete: where }],
      event: { type: "member.remove", group: toGroup(group), members: rows.map(toMembership) },
      result: undefined,
    };
  });
}

export async function list(
  directory: Directory,
  id: Id,
  filters: MemberFilters,
): Promise<Listing<Membership>> {
  const store = storeOf(directory);
  checkKeys(filters, [...LIST_KEYS, "subgroups", "user", "role", "includeExpired"], "list members");
  const group = await needGroup(store, toId(id, "group id"), "list members");
  const groups = filters.subgroups ? await subtreeOf(store, group.id) : [group];
  const where = {
    groupId: groups.map((row) => row.id),
    ...("user" in filters && { userId: toId(filters.user, "user id") }),
    ...(filters.role !== undefined && { roles: toId(filters.role, "role") }),
  };
  const now = directory.now();
  return await pageOf(
    store,
    { table: "memberships", where },
    filters,
    (row) => filters.includeExpired || isLive(row, now) ? toMembership(row) : undefined,
  );
}

export async function groupsOf(
  directory: Directory,
  user: Id,
  options: ExpiryOptions,
): Promise<Listing<UserGroup>> {
  const store = storeOf(directory);
  checkKeys(options, [...LIST_KEYS, "includeExpired"], "list a user's groups");
  const now = directory.now();
  const { items, next } = await pageOf(
    store,
    { table: "memberships", where: { userId: toId(user, "user id") } },
    options,
    (row) => options.includeExpired || isLive(row, now) ? row : undefined,
  );
  const groups = await groupsById(store, items.map((row) => row.groupId));
  return {
    items: items.flatMap((row) => {
      const group = groups.get(row.groupId);
      return group ? [toUserGroup(group, row)] : [];
    }),
    next,
  };
}
