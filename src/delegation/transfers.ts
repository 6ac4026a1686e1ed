import { PermissionDenied } from "../access/mod.ts";
import { definitionsOf, toCustomRole } from "../directory/mod.ts";
import { describeObject, expand, type ObjectKey } from "../policy/mod.ts";
import {
  EVERYONE,
  type GrantRow,
  isCustomRoleRow,
  isLive,
  isRoleRow,
  roleOf,
  storeOf,
} from "../storage/mod.ts";
import { show } from "../support/mod.ts";
import { Blocks, keptFromView } from "./blocks.ts";
import { giveDerived, takeDerived } from "./derived.ts";
import { giveDormant } from "./dormant.ts";
import {
  type Bundle,
  FOR_EVER,
  type Giver,
  type Mention,
  satisfies,
  type Shortfall,
} from "./giver.ts";
import { inSlices } from "./slices.ts";

/* The rules for giving and for taking away, over rows of grants. */

/** As much of a grant as says what it gives. */
export type Granted = Pick<GrantRow, "resource" | "objectId" | "action" | "expiresAt" | "userId">;

/** Undefined for a whole type, or for everything. */
export function objectOf({ resource, objectId }: Granted): ObjectKey | undefined {
  return objectId ? { resource, id: objectId } : undefined;
}

export function handsOut(permission: string, cause: string): PermissionDenied {
  return new PermissionDenied(`This would hand out ${show(permission)}, ${cause}.`, { permission });
}

function refusal(
  { permission, role, outOfScope, blocked, stopped }: Shortfall,
  taking: boolean,
  longer: boolean,
): PermissionDenied {
  const what = role ? `the role ${show(role)}` : show(permission);
  const cause = outOfScope
    ? "which is outside your scopes"
    : blocked
    ? "whose rule blocks you"
    : longer
    ? "for longer than you hold it"
    : `which you do not hold${stopped ? " in what is closed to you" : ""}`;
  const reason = `This would ${taking ? "take away" : "hand out"} ${what}, ${cause}.`;
  return new PermissionDenied(reason, { permission });
}

/** Each method throws `PermissionDenied` unless the user may. */
export class Transfers {
  readonly giver: Giver;

  constructor(giver: Giver) {
    this.giver = giver;
  }

  /** `until` ends them all sooner, as a membership's expiry does. */
  async give(rows: readonly Granted[], until: number | null = null): Promise<void> {
    await this.#each(
      rows,
      (bundle, { expiresAt }) =>
        this.giveBundle(bundle, Math.min(expiresAt ?? FOR_EVER, until ?? FOR_EVER)),
    );
  }

  /** With `own`, the user gives them up, which they need not hold: only scopes and blocks count. */
  async take(rows: readonly Granted[], own = false): Promise<void> {
    const live = rows.filter((row) => isLive(row, this.giver.now));
    await this.#each(
      live,
      (bundle, row) => this.takeBundle(bundle, row.expiresAt ?? FOR_EVER, own),
    );
  }

  async giveBundle(bundle: Bundle, end: number): Promise<void> {
    await this.#need(bundle, end, false);
    await this.#needView(bundle, end);
    await giveDerived(this, bundle, end);
    await giveDormant(this, bundle, end);
    for (const { entry } of this.#blockedBy(bundle)) {
      await this.#need({ ...bundle, gives: new Set([entry.name]) }, 0, true);
    }
    // Held elsewhere, a custom role acts where it belongs, and its owners decide what it gives.
    const { on, of } = bundle;
    if (of && !await this.giver.isWithin(on, of)) {
      await this.giveBundle({ ...bundle, on: of, of: undefined }, end);
    }
  }

  async takeBundle(bundle: Bundle, end: number, own = false): Promise<void> {
    const giver = this.giver.open;
    const { evaluator } = giver.at();
    for (const { entry, leaf: { node } } of this.#blockedBy(bundle)) {
      const barred = node.kind !== "hasRole" ||
        await giver.hasRole(evaluator, node.role, bundle.on);
      if (barred && !evaluator.asker.superuser) {
        throw handsOut(entry.name, "whose rule is blocked by a grant that would no longer apply");
      }
      await this.#need({ ...bundle, gives: new Set([entry.name]) }, end, false);
    }
    await takeDerived(this, bundle, end);
    if (own) await this.#needScopes(bundle, true);
    else await this.#need(bundle, 0, true);
  }

  /** Under `not()` a grant or a role blocks: giving it takes a permission away, and the reverse. */
  #blockedBy(bundle: Bundle): Mention[] {
    return this.giver.mentions.filter((one) => one.leaf.negated && satisfies(bundle, one));
  }

  /** What is held now and just before `end` is held all the while. */
  #timesUntil(end: number): Set<number> {
    const { now } = this.giver;
    return new Set([now, Math.max(end - 1, now)]);
  }

  async #needScopes(bundle: Bundle, taking: boolean): Promise<void> {
    const outside = await this.giver.outsideScopes(bundle);
    if (outside) throw refusal(outside, taking, false);
  }

  async #need(bundle: Bundle, end: number, taking: boolean): Promise<void> {
    const giver = taking ? this.giver.open : this.giver;
    await this.#needScopes(bundle, taking);
    for (const time of this.#timesUntil(end)) {
      const shortfall = await giver.shortfall(bundle, time);
      if (!shortfall) continue;
      const stopped = giver.open !== giver && !shortfall.role &&
        !await giver.open.shortfall({ ...bundle, gives: new Set([shortfall.permission!]) }, time);
      throw refusal({ ...shortfall, stopped }, taking, time > giver.now);
    }
    const permission = await new Blocks(giver, bundle, taking).find();
    if (permission) throw refusal({ permission, blocked: true }, taking, false);
  }

  async #needView(bundle: Bundle, end: number): Promise<void> {
    const { giver } = this;
    const { on } = bundle;
    if (!on || !giver.givesAccess(bundle)) return;
    for (const time of this.#timesUntil(end)) {
      const permission = await keptFromView(giver, on, time);
      if (!permission) continue;
      const how = time > giver.now ? "for longer than you may view it" : "which you may not view";
      const reason = `This would give access to ${describeObject(on)}, ${how}.`;
      throw new PermissionDenied(reason, { permission });
    }
  }

  async #each(
    rows: readonly Granted[],
    check: (bundle: Bundle, row: Granted) => Promise<void>,
  ): Promise<void> {
    const { engine } = this.giver;
    const { definition } = engine;
    const actions = rows.filter(isCustomRoleRow).map(({ action }) => action);
    const custom = actions.length > 0 && engine.backend &&
      await definitionsOf(storeOf(engine), actions);
    const bundleOf = (row: Granted): Bundle => {
      const on = objectOf(row);
      if (!isRoleRow(row)) {
        return { gives: new Set([`${row.resource}.${row.action}`]), on, inherited: false };
      }
      const role = isCustomRoleRow(row) ? undefined : definition.roles.get(roleOf(row));
      const defined = custom && custom.get(row.action);
      const gives = role?.gives ?? expand(definition, defined ? toCustomRole(defined).gives : []);
      const of = defined ? objectOf(defined) : undefined;
      const to = row.userId === EVERYONE ? "" : row.userId;
      return { gives, on, of, to, inherited: true, whole: role?.keepOne };
    };
    // Who gets it matters only for the rows that it may wake.
    const byUser = definition.rowRoles.some(({ onlyWith }) => onlyWith);
    const distinct = [...new Map(rows.map((row) => [
      JSON.stringify([row.resource, row.objectId, row.action, row.expiresAt, byUser && row.userId]),
      row,
    ])).values()];
    await inSlices(distinct, (row) => check(bundleOf(row), row));
  }
}
