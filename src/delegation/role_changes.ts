import { objectsBeneath, RowClaims, toCustomRole } from "../directory/mod.ts";
import { expand, type ObjectKey } from "../policy/mod.ts";
import {
  DEFINITION,
  EVERYONE,
  type GrantRow,
  isLive,
  type Reader,
  roleOf,
} from "../storage/mod.ts";
import { isSameId, PosternError, show } from "../support/mod.ts";
import { entriesDeriving } from "./derived.ts";
import { entriesWoken } from "./dormant.ts";
import { type Bundle, FOR_EVER, type Giver, satisfies } from "./giver.ts";
import { inSlices } from "./slices.ts";
import { objectOf, type Transfers } from "./transfers.ts";

/* What a change of a custom role gives to its holders, and takes from them. */

/** Where a role is held, and until when. */
interface Held {
  readonly on: ObjectKey | undefined;
  readonly expiresAt: number | null;
  readonly user?: string;
}

/** Where the app's rows name a custom role, on the objects of the resources that `matters` picks. */
async function heldInRows(
  giver: Giver,
  id: string,
  of: ObjectKey,
  matters: (resource: string) => boolean,
): Promise<Held[]> {
  const { definition: { resources, rowRoles }, rows } = giver.engine;
  const { ancestry } = giver.at().evaluator.known;
  const entries = rowRoles.filter(({ role, on }) => typeof role !== "string" && matters(on.name));
  if (entries.length === 0) return [];
  const top = ancestry.named(resources.get(of.resource)!, of.id);
  const inside = await objectsBeneath(rows, ancestry, top, entries.map(({ on }) => on));
  if (!inside) {
    throw new PosternError(
      "rule",
      `Cannot find the rows that give the role ${show(id)}: give createAuthz "rows" that lead ` +
        `from ${show(of.resource)} down to ${show(entries[0]!.on.name)}`,
    );
  }
  const claims = new RowClaims(rows, ancestry);
  const lists = entries.map((entry) =>
    claims.on(entry, inside.filter((node) => node.resource === entry.on))
  );
  return (await Promise.all(lists)).flat().filter(({ role }) => isSameId(role, id));
}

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
  if (!will) return;

  // `granted()`, blocks, seats, closed objects and `onlyWith` go by the very object on which the role
  // is held, which may be further down.
  const { resources } = giver.engine.definition;
  const local = giver.mentions.filter(({ leaf }) => leaf.negated || leaf.node.kind === "granted");
  const isLocal = (bundle: Bundle) =>
    local.some((one) => satisfies(bundle, one)) ||
    entriesDeriving(giver.engine.definition, bundle).length > 0 ||
    entriesWoken(giver, bundle).length > 0 ||
    (bundle.gives.size > 0 && !!resources.get(bundle.on?.resource ?? "")?.closable.length);
  const only = (one: Iterable<string> = [], other?: Set<string>) =>
    new Set([...one].filter((name) => !other?.has(name)));
  const bundlesOn = (on: ObjectKey | undefined) =>
    [only(will, was), only(was, will)].map((gives) => ({ gives, on, inherited: true }))
      .map((bundle) => isLocal(bundle) && bundle);
  const matters = (resource: string) => bundlesOn({ resource, id: "" }).some(Boolean);
  if (![...resources.keys()].some(matters)) return;
  // Rows may still name a role that was deleted, so they count for a new one too.
  const [stored, inRows] = await Promise.all([
    was ? reader.query({ table: "grants", where: { action: after!.action } }) : [],
    heldInRows(giver, roleOf(after!), of, matters),
  ]);
  const held = [
    ...stored.filter(({ userId }) => userId !== DEFINITION).map((row) => ({
      ...row,
      on: objectOf(row),
      user: row.userId === EVERYONE ? "" : row.userId,
    })),
    ...inRows,
  ];
  await inSlices(
    held.filter((one) => isLive(one, giver.now)),
    async ({ on, expiresAt, user = "" }: Held) => {
      const [gains, loses] = bundlesOn(on);
      if (!(gains || loses) || !await giver.isWithin(on, of)) return;
      if (loses) await transfers.takeBundle(loses, expiresAt ?? FOR_EVER);
      if (gains) await transfers.giveBundle({ ...gains, to: user }, expiresAt ?? FOR_EVER);
    },
  );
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
