import { toCustomRole } from "../directory/mod.ts";
import { expand } from "../policy/mod.ts";
import { type GrantRow, isLive, type Reader } from "../storage/mod.ts";
import { FOR_EVER, satisfies } from "./giver.ts";
import { inSlices, objectOf, type Transfers } from "./transfers.ts";

/* What a change of a custom role gives to its holders, and takes from them. */

/** A change of a custom role reaches all of its holders, for as long as they may hold it. */
export async function checkDefinition(
  transfers: Transfers,
  reader: Reader,
  [before, after]: readonly [GrantRow | undefined, GrantRow | undefined],
): Promise<void> {
  const { giver } = transfers;
  const of = objectOf((before ?? after)!)!;
  const givenBy = (row: GrantRow) => expand(giver.engine.definition, toCustomRole(row).gives);
  const [was, will] = [before && givenBy(before), after && givenBy(after)];
  if (was) await transfers.takeBundle({ gives: was, on: of, inherited: true }, FOR_EVER);
  if (will) await transfers.giveBundle({ gives: will, on: of, inherited: true }, FOR_EVER);
  if (!was || !will) return;

  // `granted()` and blocks go by the very object on which the role is held, which may be further down.
  const local = giver.mentions.filter(({ leaf }) => leaf.negated || leaf.node.kind === "granted");
  if (local.length === 0) return;
  const only = (one: Set<string>, other: Set<string>) =>
    new Set([...one].filter((name) => !other.has(name)));
  const [added, removed] = [only(will, was), only(was, will)];
  if (added.size + removed.size === 0) return;
  const rows = await reader.query({ table: "grants", where: { action: after!.action } });
  await inSlices(rows.filter((row) => isLive(row, giver.now)), async (row) => {
    const on = objectOf(row);
    const [gains, loses] = [added, removed].map((gives) => ({ gives, on, inherited: true }))
      .map((bundle) => local.some((one) => satisfies(bundle, one)) && bundle);
    if (!(gains || loses) || !await giver.isWithin(on, of)) return;
    if (loses) await transfers.takeBundle(loses, row.expiresAt ?? FOR_EVER);
    if (gains) await transfers.giveBundle(gains, row.expiresAt ?? FOR_EVER);
  });
}

/**
 * The grants that go, but for those of a `deleted` role outside its object. They give no more than
 * its definition does, which has been judged, and must not keep its owners from deleting it.
 */
export async function withoutStrays(
  { giver }: Transfers,
  lost: readonly GrantRow[],
  deleted: readonly GrantRow[],
): Promise<GrantRow[]> {
  const owners = new Map(deleted.map((row) => [row.action, objectOf(row)!]));
  const counts = await Promise.all(
    lost.map((row) =>
      !owners.has(row.action) || giver.isWithin(objectOf(row), owners.get(row.action)!)
    ),
  );
  return lost.filter((_, index) => counts[index]);
}
