/* Whoever loses their last row in a tenant has left it, and their stored grants there go too. */
import { type Checker, PermissionDenied, type WriteVerdict } from "../access/mod.ts";
import { supervisorFor } from "../delegation/mod.ts";
import { type Ancestry, forgetUser, type ResourceChange, RowClaims } from "../directory/mod.ts";
import { identityOf, type ObjectKey, toRef } from "../policy/mod.ts";
import { type GrantRow, storeOf } from "../storage/mod.ts";
import { foldId, isSameId } from "../support/mod.ts";
import type { Settings } from "./create_authz.ts";

export interface Leaver {
  readonly user: string;
  readonly tenant: ObjectKey;
  /** Their last row, and the permission that deleting it takes. */
  readonly change: ResourceChange;
  /** Their stored grants on the tenant itself. */
  readonly grants: readonly GrantRow[];
}

/** Only those who have something stored. */
export async function leaversOf(
  settings: Settings,
  ancestry: Ancestry,
  changes: readonly ResourceChange[],
): Promise<Leaver[]> {
  const { definition: { tenant, rowRoles }, rows, backend } = settings;
  const entries = rowRoles.filter(({ on, link, user }) =>
    on === tenant && link && user !== undefined
  );
  const claims = new RowClaims(rows, ancestry);
  const keyOf = ({ on, user }: { on: ObjectKey; user?: string }) =>
    `${identityOf(on.resource, on.id)}\0${foldId(user!)}`;
  const claimsIn = (side: "before" | "after") =>
    changes.flatMap((change) =>
      entries.filter(({ resource }) => resource === change.resource)
        .flatMap((entry) => claims.in(entry, change[side]).map((claim) => ({ ...claim, change })))
    );
  const lost = claimsIn("before");
  const deleted = new Map(
    lost.filter(({ change }) => !change.after).map((one) => [keyOf(one), one]),
  );
  if (!backend || deleted.size === 0) return [];

  const userId = [...deleted.values()].map(({ user }) => user!);
  const grants = await storeOf(settings).query({ table: "grants", where: { userId } });
  const holding = [...deleted.values()]
    .filter(({ user }) => grants.some((row) => isSameId(row.userId, user!)));
  const tenants = [...new Set(holding.map(({ on }) => ancestry.named(tenant!, on.id)))];
  const held = (await Promise.all(entries.map((entry) => claims.on(entry, tenants)))).flat();
  const balance = new Map<string, number>();
  for (const [list, sign] of [[held, 1], [claimsIn("after"), 1], [lost, -1]] as const) {
    for (const claim of list) balance.set(keyOf(claim), (balance.get(keyOf(claim)) ?? 0) + sign);
  }
  return holding.filter((one) => balance.get(keyOf(one))! <= 0).map(({ user, on, change }) => ({
    user: user!,
    tenant: on,
    change,
    grants: grants.filter((row) =>
      isSameId(row.userId, user!) && row.resource === on.resource && isSameId(row.objectId, on.id)
    ),
  }));
}

/** Removing a member must be no way to take away what `authz.as` would refuse to. */
export async function judgeLeavers(
  settings: Settings,
  access: Checker,
  leavers: readonly Leaver[],
): Promise<WriteVerdict | undefined> {
  for (const { user, tenant, change } of leavers) {
    const store = storeOf(settings);
    const rehearsal: Settings = {
      ...settings,
      backend: { ...settings.backend!, write: (_, work) => work(store) },
      recorder: undefined,
      onChange: undefined,
      afterCommit: { push() {} },
    };
    const supervisor = supervisorFor(rehearsal, access);
    try {
      await forgetUser({ ...rehearsal, supervisor }, user, { within: toRef(tenant), force: true });
    } catch (error) {
      if (error instanceof PermissionDenied) return [error, change.before!];
      throw error;
    }
  }
}
