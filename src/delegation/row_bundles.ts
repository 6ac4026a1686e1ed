/* What the app's rows give, as bundles. */
import { definitionsOf, type RowClaim, toCustomRole } from "../directory/mod.ts";
import { expand, stubOf } from "../policy/mod.ts";
import { CUSTOM_ROLE, storeOf } from "../storage/mod.ts";
import { isId } from "../support/mod.ts";
import type { Bundle, Giver } from "./giver.ts";

/** By claim: what it gives, or undefined if it names no role, as another tenant's custom role is none. */
export async function bundlesOf(
  giver: Giver,
  claims: readonly Pick<RowClaim, "entry" | "role" | "on">[],
): Promise<(Bundle | undefined)[]> {
  const { engine } = giver;
  const { roles } = engine.definition;
  const ids = claims.map(({ role }) => role).filter((role) => !roles.has(role) && isId(role));
  const custom = ids.length > 0 && engine.backend
    ? await definitionsOf(storeOf(engine), ids.map((id) => CUSTOM_ROLE + id))
    : undefined;
  return await Promise.all(claims.map(async ({ entry: { index: entry }, role: name, on }) => {
    const role = roles.get(name);
    if (role) return { gives: role.gives, on, inherited: true, whole: role.keepOne, entry };
    const row = custom?.get(CUSTOM_ROLE + name);
    if (!row || !await giver.isWithin(on, { resource: row.resource, id: row.objectId })) return;
    return {
      gives: expand(engine.definition, toCustomRole(row).gives),
      on,
      inherited: true,
      entry,
    };
  }));
}

/** Whether the entry's `givenBy` lets the user give and take the role without holding it. */
export async function isEntrusted(giver: Giver, { entry, on }: RowClaim): Promise<boolean> {
  if (entry.givenBy === undefined) return false;
  const checker = giver.at();
  const { ancestry, engine } = checker.evaluator.known;
  const { rule } = engine.definition.permissions.get(entry.givenBy)!;
  // An organisation may be no more than an id.
  const isBare = !rule && entry.on.parents.length === 0 && !giver.canSee(on);
  const row = isBare ? stubOf(entry.on, on.id) : await ancestry.rowOf(entry.on, on.id);
  return !!row && await checker.can(entry.givenBy, row);
}
