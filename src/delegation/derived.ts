/* A seat on a team is the team's access: what `holders` derives from a role goes with that role. */
import { outcomeOf, PermissionDenied } from "../access/mod.ts";
import { Closedness, type RowClaim, RowClaims } from "../directory/mod.ts";
import { type Definition, describeObject, mayGive, type RowRole, stubOf } from "../policy/mod.ts";
import { isLive } from "../storage/mod.ts";
import { type Bundle, FOR_EVER, type Giver } from "./giver.ts";
import { bundlesOf, isEntrusted } from "./row_bundles.ts";
import { inSlices } from "./slices.ts";

/** The checks of what is given and taken directly. */
export interface Checks {
  readonly giver: Giver;
  giveBundle(bundle: Bundle, end: number): Promise<void>;
  takeBundle(bundle: Bundle, end: number, own: boolean): Promise<void>;
}

/** The entries that give something to whoever holds the bundle. */
export function entriesDeriving({ rowRoles }: Definition, bundle: Bundle): RowRole[] {
  const { gives, on, entry = -1 } = bundle;
  return rowRoles.slice(entry + 1).filter(({ holders }) =>
    holders && holders.link.resource.name === on?.resource && gives.has(holders.role)
  );
}

async function eachDerived(
  giver: Giver,
  entry: RowRole,
  { on }: Bundle,
  check: (bundle: Bundle, claim: RowClaim) => Promise<void>,
): Promise<void> {
  const { ancestry } = giver.at().evaluator.known;
  const all = await new RowClaims(giver.engine.rows, ancestry).to(entry, on!);
  const claims = all.filter((claim) => isLive(claim, giver.now));
  for (const { row } of entry.link ? [] : claims) ancestry.adopt(entry.resource, row);
  const bundles = await bundlesOf(giver, claims);
  await inSlices([...claims.entries()], async ([at, claim]) => {
    if (bundles[at]) await check(bundles[at], claim);
  });
}

/** Whether the user surely holds all that an entry gives to a team, which may have any number of rows. */
async function holdsAll(
  checks: Checks,
  entry: RowRole,
  seat: Bundle,
  end: number,
): Promise<boolean> {
  const { giver } = checks;
  const { definition } = giver.engine;
  const { on, link, role, holders, onlyWith, index } = entry;
  const goesByPlace = giver.mentions.some(({ leaf }) => leaf.node.kind === "granted") ||
    definition.rowRoles.slice(index + 1).some((one) => one.holders?.link.resource === on);
  const wakes = definition.rowRoles.slice(index + 1)
    .some(({ onlyWith }) => onlyWith && mayGive(definition, entry, onlyWith));
  if (!link && typeof role === "string" && on.closable.length === 0 && !goesByPlace) {
    // Such rows are beneath their team, so it is enough to hold the role there.
    const bundle = {
      gives: definition.roles.get(role)!.gives,
      on: seat.on,
      inherited: true,
      entry: index,
      to: seat.to,
    };
    try {
      await checks.giveBundle(bundle, end);
      return true;
    } catch (error) {
      if (!(error instanceof PermissionDenied)) throw error;
    }
  }
  // Whoever has the seat has what comes with it, unless more than the seat decides that.
  const isPlain = onlyWith === undefined && !wakes && !giver.at().evaluator.asker.isBounded &&
    !definition.permissions.get(`${on.name}.view`)?.rule &&
    !giver.mentions.some(({ leaf }) => leaf.negated && leaf.node.kind !== "field");
  const team = holders!.link.resource;
  const hasSeat = (time: number) => {
    const { evaluator } = giver.at(time);
    const [stub, counting] = [stubOf(team, seat.on!.id), { directly: true, upTo: index }];
    return evaluator.ask(() => outcomeOf(evaluator.role(holders!.role, team, stub, counting)));
  };
  return isPlain && await hasSeat(giver.now) && await hasSeat(Math.max(end - 1, giver.now));
}

export async function giveDerived(checks: Checks, seat: Bundle, end: number): Promise<void> {
  const { giver } = checks;
  for (const entry of entriesDeriving(giver.engine.definition, seat)) {
    if (await holdsAll(checks, entry, seat, end)) continue;
    await eachDerived(giver, entry, seat, async (bundle, claim) => {
      if (await isEntrusted(giver, claim)) return;
      await checks.giveBundle(
        { ...bundle, to: seat.to },
        Math.min(end, claim.expiresAt ?? FOR_EVER),
      );
    });
  }
}

/** `givenBy` lets someone give a seat with all that comes with it, but no way into what is closed to them. */
export async function enterDerived(giver: Giver, seat: Bundle): Promise<void> {
  const access = giver.at();
  const { ancestry, engine: { definition, rows } } = access.evaluator.known;
  for (const entry of entriesDeriving(definition, seat)) {
    const { on } = entry;
    await eachDerived(giver, entry, seat, async (bundle, claim) => {
      await enterDerived(giver, bundle);
      const row = on.closable.length > 0 && await ancestry.rowOf(on, claim.on.id);
      if (!row || await access.can(`${on.name}.view`, row)) return;
      const parents = ancestry.parentsOf(on, row);
      await ancestry.load(
        (await ancestry.above(parents)).filter(({ resource }) => resource.closable.length > 0),
      );
      if (!new Closedness(rows, on, row, parents).stopper(new Set(), undefined)) return;
      const reason = `This would give access to ${
        describeObject(claim.on)
      }, which is closed to you.`;
      throw new PermissionDenied(reason, { permission: `${on.name}.view` });
    });
  }
}

/** Whoever may take a seat takes its access with it, but a block that came with it is lifted. */
export async function takeDerived(checks: Checks, seat: Bundle, end: number): Promise<void> {
  const { giver } = checks;
  const { definition } = giver.engine;
  const blocks = giver.mentions.flatMap(({ leaf: { node, negated, place } }) => {
    if (!negated) return [];
    if (node.kind === "hasRole") return node.role;
    return node.kind === "allowed"
      ? node.permission
      : node.kind === "granted"
      ? place.permission
      : [];
  });
  const mayBlock = (entry: RowRole) => blocks.some((name) => mayGive(definition, entry, name));
  for (const entry of entriesDeriving(definition, seat)) {
    if (!definition.rowRoles.slice(entry.index).some((one) => one.holders && mayBlock(one))) {
      continue;
    }
    await eachDerived(
      giver,
      entry,
      seat,
      (bundle, { expiresAt }) =>
        checks.takeBundle(bundle, Math.min(end, expiresAt ?? FOR_EVER), true),
    );
  }
}
