/* Whoever loses their last role from a row in a tenant has left it, and their stored grants there go too. */
import { type Checker, PermissionDenied, type WriteVerdict } from "../access/mod.ts";
import { supervisorFor } from "../delegation/mod.ts";
import { type Ancestry, forgetUser, type ResourceChange, RowClaims } from "../directory/mod.ts";
import { type Definition, identityOf, type ObjectKey, type RowRole, toRef } from "../policy/mod.ts";
import { type GrantRow, storeOf } from "../storage/mod.ts";
import { foldId, isSameId } from "../support/mod.ts";
import type { Settings } from "./settings.ts";

export interface Leaver {
  readonly user: string;
  readonly tenant: ObjectKey;
  /** The write of their last row. */
  readonly change: ResourceChange;
  /** Their stored grants on the tenant itself. */
  readonly grants: readonly GrantRow[];
}

/** The entries whose rows make users members of a tenant. */
export function membershipsIn({ tenant, rowRoles }: Definition): RowRole[] {
  return rowRoles.filter(({ on, link, user }) => on === tenant && link && user !== undefined);
}

/** Only those who have something stored. */
export async function leaversOf(
  settings: Settings,
  ancestry: Ancestry,
  changes: readonly ResourceChange[],
): Promise<Leaver[]> {
  const { definition, rows, backend } = settings;
  if (!backend) return [];
  const entries = membershipsIn(definition);
  const claims = new RowClaims(rows, ancestry);
  const keyOf = ({ on, user }: { on: ObjectKey; user?: string }) =>
    `${identityOf(on.resource, on.id)}\0${foldId(user!)}`;
  const claimsIn = (side: "before" | "after", among = entries) =>
    changes.flatMap((change) =>
      among.filter(({ resource }) => resource === change.resource)
        .flatMap((entry) => claims.in(entry, change[side]).map((claim) => ({ ...claim, change })))
    );
  const [before, after] = [claimsIn("before"), claimsIn("after")];
  // A row that the app itself had switched off is the user's last as well.
  const deleted = claimsIn("before", entries.map((entry) => ({ ...entry, when: [] })))
    .filter(({ change }) => !change.after);
  const lost = new Map([...before, ...deleted].map((one) => [keyOf(one), one]));
  for (const claim of after) lost.delete(keyOf(claim));
  if (lost.size === 0) return [];

  const userId = [...lost.values()].map(({ user }) => user!);
  const grants = await storeOf(settings).query({ table: "grants", where: { userId } });
  const holding = [...lost.values()]
    .filter(({ user }) => grants.some((row) => isSameId(row.userId, user!)));
  const tenants = [...new Set(holding.map(({ on }) => ancestry.named(definition.tenant!, on.id)))];
  const held = (await Promise.all(entries.map((entry) => claims.on(entry, tenants)))).flat();
  const balance = new Map<string, number>();
  for (const [list, sign] of [[held, 1], [before, -1]] as const) {
    for (const claim of list) balance.set(keyOf(claim), (balance.get(keyOf(claim)) ?? 0) + sign);
  }
  return holding.filter((one) => (balance.get(keyOf(one)) ?? 0) <= 0).map((
    { user, on, change },
  ) => ({
    user: user!,
    tenant: on,
    change,
    grants: grants.filter((row) =>
      isSameId(row.userId, user!) && row.resource === on.resource && isSameId(row.objectId, on.id)
    ),
  }));
}

/** Why the user may not remove all of someone's stored grants within an object. It writes nothing. */
export async function refusalToForget(
  settings: Settings,
  access: Checker,
  user: string,
  within: ObjectKey,
): Promise<PermissionDenied | undefined> {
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
    await forgetUser({ ...rehearsal, supervisor }, user, { within: toRef(within), force: true });
  } catch (error) {
    if (error instanceof PermissionDenied) return error;
    throw error;
  }
}

/** Removing a member must be no way to take away what `authz.as` would refuse to. */
export async function judgeLeavers(
  settings: Settings,
  access: Checker,
  leavers: readonly Leaver[],
): Promise<WriteVerdict | undefined> {
  for (const { user, tenant, change } of leavers) {
    const refusal = await refusalToForget(settings, access, user, tenant);
    if (refusal) return [refusal, change.before!];
  }
}
