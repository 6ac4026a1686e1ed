/*
 * A row that names someone who has left gives nothing, thanks to `onlyWith`. Letting them back in
 * wakes it, so whoever does that gives what the row gives.
 */
import { Checker, outcomeOf, PermissionDenied, teamsOf } from "../access/mod.ts";
import { objectsBeneath, type RowClaim, RowClaims } from "../directory/mod.ts";
import { type ObjectKey, type RowRole, stubOf } from "../policy/mod.ts";
import { isLive } from "../storage/mod.ts";
import { isSameId } from "../support/mod.ts";
import type { Checks } from "./derived.ts";
import { type Bundle, FOR_EVER, type Giver, reachesTo } from "./giver.ts";
import { bundlesOf, isEntrusted } from "./row_bundles.ts";
import { inSlices } from "./slices.ts";

/** The entries whose `onlyWith` the bundle would meet. */
export function entriesWoken({ engine }: Giver, bundle: Bundle): RowRole[] {
  return engine.definition.rowRoles.slice((bundle.entry ?? -1) + 1)
    .filter(({ onlyWith, on }) => bundle.gives.has(onlyWith!) && reachesTo(bundle, on));
}

/** What other users hold, as far as their ids tell: what they carry cannot be seen. */
class Others {
  readonly #giver: Giver;
  readonly #checkers = new Map<string, Checker>();

  constructor(giver: Giver) {
    this.#giver = giver;
  }

  at(id: string, time: number): Checker {
    const { engine } = this.#giver;
    const key = `${time} ${id}`;
    if (!this.#checkers.has(key)) {
      const definition = { ...engine.definition, userOptions: {} };
      const { ancestry } = this.#giver.at().evaluator.known;
      this.#checkers.set(
        key,
        new Checker({ ...engine, definition, now: () => time }, { id }, ancestry),
      );
    }
    return this.#checkers.get(key)!;
  }

  /** Whether the user meets the entry's `onlyWith` there already, and will until `end`. */
  async meets(user: string, entry: RowRole, on: ObjectKey, end: number): Promise<boolean> {
    const { evaluator } = this.at(user, Math.max(end - 1, this.#giver.now));
    const resource = evaluator.engine.definition.resources.get(on.resource)!;
    const counting = { stopped: true, upTo: entry.index };
    const isLoaded = resource.parents.length > 0 && evaluator.known.ancestry.canLoad(resource);
    const row = isLoaded && await evaluator.known.ancestry.rowOf(resource, on.id) ||
      stubOf(resource, on.id);
    return await evaluator.ask(() =>
      outcomeOf(evaluator.role(entry.onlyWith!, resource, row, counting))
    );
  }
}

/** The claims that the bundle may bear on. Without `rows`, only an object's own row can be found. */
async function claimsFor(giver: Giver, others: Others, entry: RowRole, { on, to }: Bundle) {
  const { rows, definition } = giver.engine;
  const { ancestry } = giver.at().evaluator.known;
  const claims = new RowClaims(rows, ancestry);
  if (to && rows?.has(entry.resource.name)) {
    const { holders, user, resource } = entry;
    const ids = holders ? await teamsOf(others.at(to, giver.now).evaluator, entry) : [to];
    const found = await rows.having(resource, holders ? holders.link.field : user!, ids);
    for (const row of entry.link ? [] : found) ancestry.adopt(resource, row);
    return found.flatMap((row) => claims.in(entry, row));
  }
  const top = on && ancestry.named(definition.resources.get(on.resource)!, on.id);
  const nodes = top ? await objectsBeneath(rows, ancestry, top, [entry.on]) ?? [top] : [];
  return await claims.on(entry, nodes.filter(({ resource }) => resource === entry.on));
}

export async function giveDormant(checks: Checks, bundle: Bundle, end: number): Promise<void> {
  const { giver } = checks;
  const { on, to } = bundle;
  const others = new Others(giver);
  for (const entry of to === undefined ? [] : entriesWoken(giver, bundle)) {
    if (to && on && await others.meets(to, entry, on, end)) continue;
    const claims = (await claimsFor(giver, others, entry, bundle))
      .filter((claim) => isLive(claim, giver.now) && (!to || isSameId(claim.user ?? to, to)));
    const bundles = await bundlesOf(giver, claims);
    await inSlices([...claims.entries()], async ([at, claim]: [number, RowClaim]) => {
      const [until, user] = [Math.min(end, claim.expiresAt ?? FOR_EVER), claim.user ?? to];
      if (!bundles[at] || (on && !await giver.isWithin(claim.on, on))) return;
      if (user && await others.meets(user, entry, claim.on, until)) return;
      if (await isEntrusted(giver, claim)) return;
      await checks.giveBundle({ ...bundles[at], to: user }, until).catch((error) => {
        if (!(error instanceof PermissionDenied)) throw error;
        const cause =
          `A row of ${entry.resource.name} still gives a role that this would bring back.`;
        throw new PermissionDenied(`${cause} ${error.reason}`, error);
      });
    });
  }
}
