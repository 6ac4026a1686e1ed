import { type Checker, type Evaluator, PermissionDenied } from "../access/mod.ts";
import { definitionsOf, type GrantInput, toGrantRows } from "../directory/mod.ts";
import { isCustomRoleRow, storeOf } from "../storage/mod.ts";
import { invalid, isRecord, show } from "../support/mod.ts";
import { Giver } from "./giver.ts";
import { whyNoWrites } from "./supervisor.ts";
import { Transfers } from "./transfers.ts";

/** A role picker asks once for each role, and the answers share their reads. */
const transfersOf = new WeakMap<Evaluator, Transfers>();

export async function canGrant(access: Checker, grant: unknown): Promise<boolean> {
  const { evaluator } = access;
  const { engine } = access;
  if (!isRecord(grant)) {
    throw invalid(`Cannot check a grant: expected an object, got ${show(grant)}`);
  }
  const input = { ...grant, to: grant.to ?? { user: "someone" } } as GrantInput;
  const rows = toGrantRows(engine.definition, input, "grant");
  if (whyNoWrites(access)) return false;
  const custom = rows.filter(isCustomRoleRow).map(({ action }) => action);
  if (custom.length > 0) {
    const defined = engine.backend && await definitionsOf(storeOf(engine), custom);
    if (!custom.every((action) => defined?.has(action))) return false;
  }
  if (!transfersOf.has(evaluator)) {
    transfersOf.set(
      evaluator,
      new Transfers(new Giver(engine, access.user, evaluator.known.ancestry)),
    );
  }
  try {
    await transfersOf.get(evaluator)!.give(rows);
    return true;
  } catch (error) {
    if (error instanceof PermissionDenied) return false;
    throw error;
  }
}
