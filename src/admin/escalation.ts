/* No one but a superuser hands out a permission that they do not hold, however indirectly. */
import { type Group, type Membership, PosternError } from "../../mod.ts";
import { Checker } from "../access/mod.ts";
import { reaches, subtreeOf, toMembership } from "../directory/mod.ts";
import { leavesOf, SUBTREE_RESOURCES } from "../policy/mod.ts";
import {
  type GrantRow,
  isLive,
  type PlacedGrant,
  type PlacedMembership,
  storeOf,
  type Where,
} from "../storage/mod.ts";
import { foldId, isSameId, show } from "../support/mod.ts";
import type { ConsoleRequest } from "./console_request.ts";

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

type GivenPermission = Pick<GrantRow, "resource" | "action" | "objectId" | "expiresAt">;

async function holds(
  request: ConsoleRequest,
  access: Checker,
  { resource, action, objectId }: GivenPermission,
): Promise<boolean> {
  const permission = `${resource}.${action}`;
  // A permission that has left the policy gives nothing.
  const entry = request.settings.definition.permissions.get(permission);
  if (!entry) return true;
  if (!objectId) return await access.can(permission);
  if (SUBTREE_RESOURCES.includes(resource)) {
    return await request.may(permission, (await request.authz.groups.get(objectId))?.path, access);
  }
  const stub = { [entry.resource.id]: objectId };
  await access.evaluator.grants!.load([{ resource, id: objectId }]);
  if (access.evaluator.objectRoute(entry, stub)) return true;
  if (!await access.can(permission)) return false;
  if (!entry.usesGrants) return true;
  // Under `granted()` a grant opens an object that holding the permission everywhere does not.
  const object = await request.load(resource, objectId);
  return !!object && await access.can(permission, object);
}

/** Refuses unless the user holds each of these for as long as it would last. */
export async function checkGiving(
  request: ConsoleRequest,
  given: readonly GivenPermission[],
  until: number | null = null,
): Promise<void> {
  const { access, settings } = request;
  if (access.evaluator.superuser) return;
  const now = settings.now();
  const atEnd = new Map<number, Checker>();
  const checks = given.filter((one) => isLive(one, now)).map((one) => {
    const end = Math.max(Math.min(one.expiresAt ?? FOR_EVER, until ?? FOR_EVER) - 1, now);
    if (!atEnd.has(end)) atEnd.set(end, new Checker({ ...settings, now: () => end }, access.user));
    return [one, atEnd.get(end)!] as const;
  });
  // In slices, so that one read serves many objects and the first refusal ends the work.
  for (let start = 0; start < checks.length; start += 500) {
    await Promise.all(
      checks.slice(start, start + 500).map(async ([one, later]) => {
        if (await holds(request, later, one)) return;
        const cause = await holds(request, access, one)
          ? "for longer than you hold it"
          : "which you do not hold";
        throw handsOut(`${one.resource}.${one.action}`, cause);
      }),
    );
  }
}

/** Under `not(granted())` a grant blocks, so taking one away hands the permission out. */
export function checkLosses(request: ConsoleRequest, lost: readonly GivenPermission[]): void {
  if (request.access.evaluator.superuser) return;
  for (const { resource, action, objectId } of lost) {
    const { name, rule } = request.settings.definition.permissions.get(`${resource}.${action}`) ??
      {};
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
  request: ConsoleRequest,
  group: Group | undefined,
  rows: readonly GrantRow[],
): Promise<void> {
  for (const { expiresAt, definition: _, ...where } of rows) {
    if (expiresAt === null) continue;
    const [stored] = await storeOf(request.settings).query({ table: "grants", where });
    if (!stored || (stored.expiresAt ?? FOR_EVER) <= expiresAt) continue;
    await request.need("postern_grant.delete", group?.path);
    checkLosses(request, [stored]);
  }
}

function grantsTo(
  request: ConsoleRequest,
  groupId: readonly string[],
  where: Where<"grants"> = {},
): Promise<GrantRow[]> {
  return storeOf(request.settings).query({
    table: "grants",
    where: { userId: "", groupId, ...where },
  });
}

async function childrenOf(
  request: ConsoleRequest,
  parent: string | null,
): Promise<{ id: string; path: readonly string[] }[]> {
  return parent
    ? await storeOf(request.settings).query({ table: "groups", where: { parent } })
    : [];
}

/** Every grant that might reach a member of the group. */
async function grantsAround(request: ConsoleRequest, group: Group): Promise<PlacedGrant[]> {
  const [below, beside] = await Promise.all([
    subtreeOf(storeOf(request.settings), group.id),
    childrenOf(request, group.parent),
  ]);
  const paths = new Map([...below, ...beside].map(({ id, path }) => [foldId(id), path]));
  const grants = await Promise.all([
    grantsTo(request, [group.id], { reach: "" }),
    grantsTo(request, group.path, { reach: "downstream" }),
    grantsTo(request, below.map(({ id }) => id), { reach: "upstream" }),
    grantsTo(request, beside.map(({ id }) => id), { reach: "siblings" }),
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
  request: ConsoleRequest,
  group: Group,
  before: PlacedMembership | undefined,
  after: PlacedMembership | undefined,
): Promise<void> {
  const { evaluator } = request.access;
  const now = request.settings.now();
  const endOf = (member: PlacedMembership | undefined, role: string) =>
    member && (!role || member.roles.includes(role))
      ? Math.max(member.expiresAt ?? FOR_EVER, now)
      : now;
  for (const { name, rule } of request.settings.definition.permissions.values()) {
    for (const { node, negated } of rule ? leavesOf(rule) : []) {
      if (node.kind !== "inGroup" || !isSameId(node.group, group.id)) continue;
      await evaluator.grants!.load();
      const own = evaluator.grants!.memberships.find(({ groupId }) => isSameId(groupId, group.id));
      const [mine, was, will] = [own, before, after].map((member) => endOf(member, node.role));
      if (negated ? will! >= was! : will! <= was!) continue;
      if ((negated ? mine! > now : will! > mine!) || !await request.access.can(name)) {
        throw handsOut(name, "whose rule depends on this membership");
      }
    }
  }
}

/** Checks a change of one membership; undefined stands for none. */
export async function checkMembership(
  request: ConsoleRequest,
  group: Group,
  previous: Pick<Membership, "roles" | "expiresAt"> | undefined,
  next: Pick<Membership, "roles" | "expiresAt"> | undefined,
): Promise<void> {
  if (request.access.evaluator.superuser) return;
  const [before, after] = [previous, next].map((terms) => terms && placed(group, terms));
  await checkNamedInRules(request, group, before, after);
  const grants = await grantsAround(request, group);
  /** The grants that reach one membership, and not the other for as long. */
  const only = (one: PlacedMembership | undefined, other: PlacedMembership | undefined) => {
    const lasts = other && (other.expiresAt ?? FOR_EVER) >= (one?.expiresAt ?? FOR_EVER);
    return grants.filter((grant) =>
      one && reaches(grant, one) && !(lasts && reaches(grant, other))
    );
  };
  checkLosses(request, only(before, after));
  await checkGiving(request, only(after, before), after?.expiresAt);
}

/** Forgetting a user ends their own grants and all of their memberships. */
export async function checkForgetting(request: ConsoleRequest, userId: string): Promise<void> {
  if (request.access.evaluator.superuser) return;
  const store = storeOf(request.settings);
  checkLosses(request, await store.query({ table: "grants", where: { userId } }));
  const memberships = (await store.query({ table: "memberships", where: { userId } }))
    .filter((row) => isLive(row, request.settings.now()));
  const groups = await request.groups(memberships.map(({ groupId }) => groupId));
  for (const row of memberships) {
    const group = groups.get(row.groupId);
    if (group) await checkMembership(request, group, toMembership(row), undefined);
  }
}

/** Deleting groups ends their grants and all of their memberships. */
export async function checkDeletion(
  request: ConsoleRequest,
  top: Group,
  subtree: readonly Group[],
): Promise<void> {
  if (request.access.evaluator.superuser) return;
  checkLosses(request, [
    ...await grantsAround(request, top),
    ...await grantsTo(request, subtree.map(({ id }) => id)),
  ]);
  const named = [...request.settings.definition.permissions.values()]
    .flatMap(({ rule }) => rule ? leavesOf(rule) : []).flatMap(({ node }) =>
      node.kind === "inGroup" ? node : []
    );
  for (const { group: id, role } of named) {
    const group = subtree.find((one) => isSameId(one.id, id));
    if (group) {
      await checkNamedInRules(
        request,
        group,
        placed(group, { roles: [role], expiresAt: null }),
        undefined,
      );
    }
  }
}

/** A new type brings the grants that are limited to that type. */
export async function checkType(
  request: ConsoleRequest,
  group: Group,
  type: string | null,
): Promise<void> {
  if (request.access.evaluator.superuser || type === group.type) return;
  const grants = await grantsAround(request, group);
  checkLosses(request, grants.filter(({ groupType }) => groupType === group.type));
  const gained = grants.filter((grant) =>
    grant.groupType === type &&
    reaches(grant, placed({ ...group, type }, { roles: [grant.role], expiresAt: null }))
  );
  await checkGiving(request, gained);
}

/** A move gives the group's members what reaches their new place, and its new neighbours theirs. */
export async function checkMove(
  request: ConsoleRequest,
  group: Group,
  parent: Group | null,
): Promise<void> {
  if (request.access.evaluator.superuser || isSameId(parent?.id ?? "", group.parent ?? "")) return;
  checkLosses(request, (await grantsAround(request, group)).filter(({ reach }) => reach));
  if (!parent) return;
  const store = storeOf(request.settings);
  const above = parent.path.filter((id) => !group.path.some((own) => isSameId(own, id)));
  const [below, beside] = await Promise.all([
    subtreeOf(store, group.id),
    childrenOf(request, parent.id),
  ]);
  const [delegations, ...gained] = await Promise.all([
    store.query({ table: "grants", where: { resource: SUBTREE_RESOURCES, objectId: above } }),
    grantsTo(request, above, { reach: "downstream" }),
    grantsTo(request, above.length > 0 ? below.map(({ id }) => id) : [], { reach: "upstream" }),
    grantsTo(request, beside.length > 0 ? [group.id, ...beside.map(({ id }) => id)] : [], {
      reach: "siblings",
    }),
  ]);
  // Those who administer the new place come to administer this group.
  await checkGiving(request, [
    ...gained.flat(),
    ...delegations.map((grant) => ({ ...grant, objectId: group.id })),
  ]);
}

/** Whether the user administers all the groups that a grant to this one reaches. */
export function mayReach(
  request: ConsoleRequest,
  permission: string,
  { path }: Group,
  reach: string | undefined,
): Promise<boolean> {
  const top = reach === "upstream"
    ? 1
    : reach === "siblings"
    ? Math.max(path.length - 1, 1)
    : undefined;
  return request.may(permission, path.slice(0, top));
}

export async function checkReach(
  request: ConsoleRequest,
  permission: string,
  group: Group,
  grants: readonly { readonly reach?: string }[],
): Promise<void> {
  for (const reach of new Set(grants.map((grant) => grant.reach))) {
    if (await mayReach(request, permission, group, reach)) continue;
    throw new Escalation(
      permission,
      `The ${reach} share reaches groups outside those that you administer.`,
    );
  }
}
