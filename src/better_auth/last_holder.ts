/*
 * better-auth writes by itself, so no lock spans the check and the write. Instead the last owner is
 * looked for twice: of two calls that each counted on the other's owner, the later finds none
 * afterwards, and puts its row back.
 */
import { Keeper, loadingBetween, type ResourceChange } from "../directory/mod.ts";
import type { RowRole } from "../policy/mod.ts";
import type { GrantRow } from "../storage/mod.ts";
import type { Call, Row } from "./call.ts";
import { matching } from "./peer_types.ts";

/** Throws if these changes, with which `grants` go too, would leave a `keepOne` role to nobody. */
export function checkHolders(
  { setup, access }: Call,
  changes: readonly ResourceChange[],
  grants: readonly GrantRow[],
): Promise<void> {
  const keeper = new Keeper(setup.settings, access);
  return loadingBetween(() => keeper.checkRows(changes, { grants }));
}

/** The same for changes that have been written. */
export function recheckHolders(
  { setup: { settings }, access }: Call,
  changes: readonly ResourceChange[],
  grants: readonly GrantRow[],
): Promise<void> {
  // The keeper takes the rows that are leaving to be among those that it reads.
  const locked = async ({ resource, link }: RowRole, on: { id: string }) => [
    ...await settings.rows!.having(resource, link?.field ?? resource.id, [on.id]),
    ...changes.filter((change) => change.resource === resource).flatMap(({ before }) =>
      before ? [before] : []
    ),
  ];
  const keeper = new Keeper(settings, access);
  return loadingBetween(() => keeper.checkRows(changes, { grants, locked }));
}

/** Returns a function that makes these members and seats what they are now again. */
export async function restorer({ context }: Call, rows: readonly Row[]) {
  const { adapter } = context;
  const saved = await Promise.all(rows.map(async ({ model, id }) => {
    const query = matching(model, { id });
    return { model, query, data: await adapter.findOne(query) };
  }));
  return async (): Promise<void> => {
    for (const { model, query, data } of saved) {
      if (!data) continue;
      if (!await adapter.findOne(query)) await adapter.create({ model, data, forceAllowId: true });
      else if (model === "member") await adapter.update({ ...query, update: { role: data.role } });
    }
  };
}
