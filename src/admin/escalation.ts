/* No one but a superuser hands out a permission that they do not hold, however indirectly. */
import { Checker } from "../access/checker.ts";
import { storeOf, subtreeOf } from "../directory/directory.ts";
import { isLive, reaches } from "../directory/reach.ts";
import type { GrantRow, PlacedGrant, PlacedMembership, Where } from "../directory/store.ts";
import { type Membership, toMembership } from "../directory/views.ts";
import { GROUP_SCOPED } from "../policy/built_ins.ts";
import { leavesOf } from "../policy/compile.ts";
import { PosternError, show } from "../policy/errors.ts";
import type { Group } from "../policy/group.ts";
import { foldId, isSameId } from "../policy/ids.ts";
import type { Desk } from "./desk.ts";

const FOR_EVER = Number.MAX_SAFE_INTEGER;

/** An attempt to hand out more than one holds. */
export class Escalation extends PosternError {
  readonly permission: string;

  constructor(permission: string, message: string) {
    super("conflict", message);
    this.permission = permission;
  }
}

function handsOut(permission: string, cause: string): Escalation {
  return new Escalation(permission, `This would hand out ${show(permission)}, ${cause}.`);
}

type Gift = Pick<GrantRow, "resource" | "action" | "objectId" | "expiresAt">;

async function holds(
  desk: Desk,
  access: Checker,
  { resource, action, objectId }: Gift,
): Promise<boolean> {
  const permission = `${resource}.${action}`;
  // A permission that has left the policy gives nothing.
  const entry = desk.settings.definition.permissions.get(permission);
  if (!entry) return true;
  if (!objectId) return await access.can(permission);
  if (GROUP_SCOPED.includes(resource)) {
    return await desk.may(permission, (await desk.authz.groups.get(objectId))?.path, access);
  }
  const stub = { [entry.resource.id]: objectId };
  await access.scope.grants!.load(resource, objectId);
  if (access.scope.objectRoute(entry, stub)) return true;
  if (!await access.can(permission)) return false;
  if (!entry.usesGrants) return true;
  // Under `granted()` a grant opens an object that holding the permission everywhere does not.
  const object = await desk.load(resource, objectId);
  return !!object && await access.can(permission, object);
}

/** Refuses unless the user holds each of these for as long as it would last. */
export async function checkGifts(
  desk: Desk,
  gifts: readonly Gift[],
  until: number | null = null,
): Promise<void> {
  const { access, settings } = desk;
  if (access.scope.superuser) return;
  const now = settings.now();
  const atEnd = new Map<number, Checker>();
  const checks = gifts.filter((gift) => isLive(gift, now)).map((gift) => {
    const end = Math.max(Math.min(gift.expiresAt ?? FOR_EVER, until ?? FOR_EVER) - 1, now);
    if (!atEnd.has(end)) atEnd.set(end, new Checker({ ...settings, now: () => end }, access.user));
    return [gift, atEnd.get(end)!] as const;
  });
  // In slices, so that one read serves many objects and the first refusal ends the work.
  for (let start = 0; start < checks.length; start += 500) {
    await Promise.all(
      checks.slice(start, start + 500).map(async ([gift, later]) => {
        if (await holds(desk, later, gift)) return;
        const cause = await holds(desk, access, gift)
          ? "for longer than you hold it"
          : "which you do not hold";
        throw handsOut(`${gift.resource}.${gift.action}`, cause);
      }),
    );
  }
}

/** Under `not(granted())` a grant blocks, so taking one away hands the permission out. */
export function checkLosses(desk: Desk, lost: readonly Gift[]): void {
  if (desk.access.scope.superuser) return;
  for (const { resource, action, objectId } of lost) {
    const { name, rule } = desk.settings.definition.permissions.get(`${resource}.${action}`) ?? {};
    if (
      objectId && rule &&
      leavesOf(rule).some(({ node, negated }) => negated && node.kind === "granted")
    ) {
      throw handsOut(name!, "whose rule is blocked by a grant that would no longer apply");
    }
  }
}

/** Granting again replaces the expiry, so an earlier one is a revocation. */
export async function checkShortening(
  desk: Desk,
  group: Group | undefined,
  rows: readonly GrantRow[],
): Promise<void> {
  for (const { expiresAt, ...where } of rows) {
    if (expiresAt === null) continue;
    const [stored] = await storeOf(desk.settings).query({ table: "grants", where });
    if (!stored || (stored.expiresAt ?? FOR_EVER) <= expiresAt) continue;
    await desk.need("postern_grant.delete", group?.path);
    checkLosses(desk, [stored]);
  }
}

function grantsTo(
  desk: Desk,
  groupId: readonly string[],
  where: Where<"grants"> = {},
): Promise<GrantRow[]> {
  return storeOf(desk.settings).query({
    table: "grants",
    where: { userId: "", groupId, ...where },
  });
}

async function childrenOf(
  desk: Desk,
  parent: string | null,
): Promise<{ id: string; path: readonly string[] }[]> {
  return parent ? await storeOf(desk.settings).query({ table: "groups", where: { parent } }) : [];
}

/** Every grant that might reach a member of the group. */
async function grantsAround(desk: Desk, group: Group): Promise<PlacedGrant[]> {
  const [below, beside] = await Promise.all([
    subtreeOf(storeOf(desk.settings), group.id),
    childrenOf(desk, group.parent),
  ]);
  const paths = new Map([...below, ...beside].map(({ id, path }) => [foldId(id), path]));
  const grants = await Promise.all([
    grantsTo(desk, [group.id], { reach: "" }),
    grantsTo(desk, group.path, { reach: "downstream" }),
    grantsTo(desk, below.map(({ id }) => id), { reach: "upstream" }),
    grantsTo(desk, beside.map(({ id }) => id), { reach: "siblings" }),
  ]);
  return grants.flat().map((grant) => ({ ...grant, path: paths.get(foldId(grant.groupId)) ?? [] }));
}

function placed(
  group: Group,
  { roles, expiresAt }: Pick<Membership, "roles" | "expiresAt">,
): PlacedMembership {
  const { id: groupId, path, type } = group;
  return {
    groupId,
    userId: "",
    roles,
    expiresAt: expiresAt?.getTime() ?? null,
    path,
    type: type ?? "",
  };
}

/** Rules that name a group make its membership, or the lack of it, a permission of its own. */
async function checkNamedInRules(
  desk: Desk,
  group: Group,
  before: PlacedMembership | undefined,
  after: PlacedMembership | undefined,
): Promise<void> {
  const { scope } = desk.access;
  const now = desk.settings.now();
  const endOf = (member: PlacedMembership | undefined, role: string) =>
    member && (!role || member.roles.includes(role))
      ? Math.max(member.expiresAt ?? FOR_EVER, now)
      : now;
  for (const { name, rule } of desk.settings.definition.permissions.values()) {
    for (const { node, negated } of rule ? leavesOf(rule) : []) {
      if (node.kind !== "inGroup" || !isSameId(node.group, group.id)) continue;
      await scope.grants!.load("", "");
      const own = scope.grants!.memberships.find(({ groupId }) => isSameId(groupId, group.id));
      const [mine, was, will] = [own, before, after].map((member) => endOf(member, node.role));
      if (negated ? will! >= was! : will! <= was!) continue;
      if ((negated ? mine! > now : will! > mine!) || !await desk.access.can(name)) {
        throw handsOut(name, "whose rule depends on this membership");
      }
    }
  }
}

/** Checks a change of one membership; undefined stands for none. */
export async function checkMembership(
  desk: Desk,
  group: Group,
  previous: Pick<Membership, "roles" | "expiresAt"> | undefined,
  next: Pick<Membership, "roles" | "expiresAt"> | undefined,
): Promise<void> {
  if (desk.access.scope.superuser) return;
  const [before, after] = [previous, next].map((terms) => terms && placed(group, terms));
  await checkNamedInRules(desk, group, before, after);
  const grants = await grantsAround(desk, group);
  /** The grants that reach one membership, and not the other for as long. */
  const only = (one: PlacedMembership | undefined, other: PlacedMembership | undefined) => {
    const lasts = other && (other.expiresAt ?? FOR_EVER) >= (one?.expiresAt ?? FOR_EVER);
    return grants.filter((grant) =>
      one && reaches(grant, one) && !(lasts && reaches(grant, other))
    );
  };
  checkLosses(desk, only(before, after));
  await checkGifts(desk, only(after, before), after?.expiresAt);
}

/** Forgetting a user ends their own grants and all of their memberships. */
export async function checkForgetting(desk: Desk, userId: string): Promise<void> {
  if (desk.access.scope.superuser) return;
  const store = storeOf(desk.settings);
  checkLosses(desk, await store.query({ table: "grants", where: { userId } }));
  const memberships = (await store.query({ table: "memberships", where: { userId } }))
    .filter((row) => isLive(row, desk.settings.now()));
  const groups = await desk.groups(memberships.map(({ groupId }) => groupId));
  for (const row of memberships) {
    const group = groups.get(row.groupId);
    if (group) await checkMembership(desk, group, toMembership(row), undefined);
  }
}

/** Deleting groups ends their grants and all of their memberships. */
export async function checkDeletion(
  desk: Desk,
  top: Group,
  subtree: readonly Group[],
): Promise<void> {
  if (desk.access.scope.superuser) return;
  checkLosses(desk, [
    ...await grantsAround(desk, top),
    ...await grantsTo(desk, subtree.map(({ id }) => id)),
  ]);
  const named = [...desk.settings.definition.permissions.values()]
    .flatMap(({ rule }) => rule ? leavesOf(rule) : []).flatMap(({ node }) =>
      node.kind === "inGroup" ? node : []
    );
  for (const { group: id, role } of named) {
    const group = subtree.find((one) => isSameId(one.id, id));
    if (group) {
      await checkNamedInRules(
        desk,
        group,
        placed(group, { roles: [role], expiresAt: null }),
        undefined,
      );
    }
  }
}

/** A new type brings the grants that are limited to that type. */
export async function checkType(desk: Desk, group: Group, type: string | null): Promise<void> {
  if (desk.access.scope.superuser || type === group.type) return;
  const grants = await grantsAround(desk, group);
  checkLosses(desk, grants.filter(({ groupType }) => groupType === group.type));
  const gained = grants.filter((grant) =>
    grant.groupType === type &&
    reaches(grant, placed({ ...group, type }, { roles: [grant.role], expiresAt: null }))
  );
  await checkGifts(desk, gained);
}

/** A move gives the group's members what reaches their new place, and its new neighbours theirs. */
export async function checkMove(desk: Desk, group: Group, parent: Group | null): Promise<void> {
  if (desk.access.scope.superuser || isSameId(parent?.id ?? "", group.parent ?? "")) return;
  checkLosses(desk, (await grantsAround(desk, group)).filter(({ reach }) => reach));
  if (!parent) return;
  const store = storeOf(desk.settings);
  const above = parent.path.filter((id) => !group.path.some((own) => isSameId(own, id)));
  const [below, beside] = await Promise.all([
    subtreeOf(store, group.id),
    childrenOf(desk, parent.id),
  ]);
  const [delegations, ...gained] = await Promise.all([
    store.query({ table: "grants", where: { resource: GROUP_SCOPED, objectId: above } }),
    grantsTo(desk, above, { reach: "downstream" }),
    grantsTo(desk, above.length > 0 ? below.map(({ id }) => id) : [], { reach: "upstream" }),
    grantsTo(desk, beside.length > 0 ? [group.id, ...beside.map(({ id }) => id)] : [], {
      reach: "siblings",
    }),
  ]);
  // Those who administer the new place come to administer this group.
  await checkGifts(desk, [
    ...gained.flat(),
    ...delegations.map((grant) => ({ ...grant, objectId: group.id })),
  ]);
}

/** Whether the user administers all the groups that a grant to this one reaches. */
export function mayReach(
  desk: Desk,
  permission: string,
  { path }: Group,
  reach: string | undefined,
): Promise<boolean> {
  const top = reach === "upstream"
    ? 1
    : reach === "siblings"
    ? Math.max(path.length - 1, 1)
    : undefined;
  return desk.may(permission, path.slice(0, top));
}

export async function checkReach(
  desk: Desk,
  permission: string,
  group: Group,
  grants: readonly { readonly reach?: string }[],
): Promise<void> {
  for (const reach of new Set(grants.map((grant) => grant.reach))) {
    if (await mayReach(desk, permission, group, reach)) continue;
    throw new Escalation(
      permission,
      `The ${reach} share reaches groups outside those that you administer.`,
    );
  }
}
