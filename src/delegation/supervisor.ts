import { type Checker, type Engine, PermissionDenied, type RefusedWrite } from "../access/mod.ts";
import type { Plan, Supervisor } from "../directory/mod.ts";
import type { ObjectKey } from "../policy/mod.ts";
import {
  type Change,
  DEFINITION,
  type Deletion,
  type GrantRow,
  type GroupRow,
  keyOf,
  KEYS,
  type Put,
  type Reader,
  type Rows,
  valuesOf,
} from "../storage/mod.ts";
import { foldId, isSameId } from "../support/mod.ts";
import { type Bundle, FOR_EVER, Giver } from "./giver.ts";
import { checkMembership, checkPlacement } from "./group_changes.ts";
import { checkDefinition, withoutStrays } from "./role_changes.ts";
import { Transfers } from "./transfers.ts";
import { Witness } from "./witness.ts";

/* Judges a write by the rows that it would change, whichever call it came from. */

/** One row before and after a write; undefined stands for none. */
type RowChange<R> = readonly [before: R | undefined, after: R | undefined];

async function changedRows<T extends "grants" | "memberships">(
  reader: Reader,
  table: T,
  all: readonly Change[],
): Promise<RowChange<Rows[T]>[]> {
  const changes = all.filter((change) => change.table === table) as (Put<T> | Deletion<T>)[];
  const put = changes.flatMap((change) => "put" in change ? change.put : []);
  const stored = await Promise.all([
    ...changes.flatMap((change) => "delete" in change ? [change.delete] : []),
    ...put.map((row) => keyOf(table, row)),
  ].map((where) => reader.query({ table, where })));
  // Which assignment a grant came from makes no difference to its holder.
  const columns = KEYS[table].filter((column) => column !== "source");
  const keyed = (rows: readonly Rows[T][]) =>
    new Map(rows.map((row) => [valuesOf(row, columns).map(foldId).join("\0"), row]));
  const lasting = (row: Rows[T]) => row.expiresAt ?? FOR_EVER;
  const before = keyed(stored.flat().sort((a, b) => lasting(a) - lasting(b)));
  const after = keyed(put);
  return [...new Set([...before.keys(), ...after.keys()])].map((
    key,
  ) => [before.get(key), after.get(key)]);
}

async function judge(
  transfers: Transfers,
  reader: Reader,
  { changes, event }: Plan<unknown>,
): Promise<void> {
  const userId = transfers.giver.at().evaluator.asker.id;
  const [all, memberships] = await Promise.all([
    changedRows(reader, "grants", changes),
    changedRows(reader, "memberships", changes),
  ]);
  const defines = ([before, after]: RowChange<GrantRow>) =>
    (before ?? after)!.userId === DEFINITION;
  for (const change of all.filter(defines)) await checkDefinition(transfers, reader, change);

  const grants = all.filter((change) => !defines(change));
  const endOf = (row: GrantRow | undefined) => row ? row.expiresAt ?? FOR_EVER : -1;
  // Granting what is there already changes nothing, but the journal would say that they gave it.
  const repeats = event?.type === "grant" || event?.type === "assign";
  const given = grants.flatMap(([before, after]) =>
    after && (repeats || endOf(after) > endOf(before)) ? after : []
  );
  const lost = await withoutStrays(
    transfers,
    grants.flatMap(([before, after]) => endOf(before) > endOf(after) ? before! : []),
    all.filter(defines).flatMap(([before, after]) => after ? [] : before!),
  );
  const isOwn = (row: GrantRow) => isSameId(row.userId, userId);
  await transfers.give(given);
  await transfers.take(lost.filter((row) => !isOwn(row)));
  await transfers.take(lost.filter(isOwn), true);

  for (const change of memberships) await checkMembership(transfers, reader, change);
  for (const change of changes) {
    if (change.table !== "groups" || !("put" in change) || event?.type === "group.create") continue;
    await checkPlacement(transfers, reader, change.put as readonly GroupRow[]);
  }
}

/** Why the user may make no write at all, even one that gives nothing. */
export function whyNoWrites({ evaluator }: Checker): string | undefined {
  if (evaluator.user === null) return "The user is anonymous.";
  if (evaluator.asker.inactive) return "The user is inactive.";
  const entries = [...evaluator.engine.definition.permissions.values()];
  if (!entries.some((entry) => evaluator.asker.inScopes(entry))) {
    return "The user's scopes allow nothing.";
  }
}

/** Notes on which object each refusal arose, since one write may reach into several tenants. */
class PlacedTransfers extends Transfers {
  readonly places = new Map<unknown, ObjectKey | undefined>();

  override giveBundle(...given: Parameters<Transfers["giveBundle"]>): Promise<void> {
    return this.#placed(given[0], super.giveBundle(...given));
  }

  override takeBundle(...given: Parameters<Transfers["takeBundle"]>): Promise<void> {
    return this.#placed(given[0], super.takeBundle(...given));
  }

  #placed({ on }: Bundle, check: Promise<void>): Promise<void> {
    return check.catch((error) => {
      // The outermost check is the last to get here, and it names where the user tried to write.
      this.places.set(error, on);
      throw error;
    });
  }
}

/** What a supervisor needs of a journal. */
interface RefusalRecorder {
  refused(refusal: RefusedWrite, store: Engine["backend"]): Promise<void>;
}

/** Approves of the writes that give and take no more than the access's user could. */
export function supervisorFor(
  engine: Engine & { readonly recorder: RefusalRecorder | undefined },
  access: Checker,
): Supervisor {
  return {
    actor: access,
    async approve(plan, store, ancestry) {
      let transfers: PlacedTransfers | undefined;
      try {
        const cause = whyNoWrites(access);
        if (cause) throw new PermissionDenied(cause);
        const { skipsRules, isBounded } = access.evaluator.asker;
        if (skipsRules && !isBounded) return () => Promise.resolve(true);
        const witness = new Witness(store);
        const backend = witness.standIn(engine.backend!);
        transfers = new PlacedTransfers(new Giver({ ...engine, backend }, access.user, ancestry));
        await judge(transfers, witness, plan);
        const approved = JSON.stringify(plan.changes);
        return async ({ changes }, reader) =>
          JSON.stringify(changes) === approved && await witness.agreesWith(reader);
      } catch (error) {
        if (error instanceof PermissionDenied) {
          const on = transfers?.places.get(error);
          const refusal = { by: access, error, change: plan.event ?? plan.mark, on, ancestry };
          await engine.recorder?.refused(refusal, engine.backend);
        }
        throw error;
      }
    },
  };
}
