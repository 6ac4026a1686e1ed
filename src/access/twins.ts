/*
 * A UUID is one id in any letter case, but a text key takes two spellings for two rows. Whoever
 * could make the second would have their roles on it count on the first, in whatever tenant.
 */
import { objectIdOf, type ResourceEntry, type Subject } from "../policy/mod.ts";
import { an, foldId, isUuid } from "../support/mod.ts";
import type { Checker } from "./checker.ts";
import { PermissionDenied } from "./permission_denied.ts";

/** Refuses the first of these drafts whose id is, or could become, another row's. It needs `rows`. */
export async function twinAmong(
  { evaluator }: Checker,
  resource: ResourceEntry,
  drafts: readonly Subject[],
): Promise<readonly [PermissionDenied, Subject] | undefined> {
  const { name, id: field } = resource;
  const { rows } = evaluator.engine;
  const named = drafts.filter((draft) => isUuid(`${draft[field]}`));
  if (named.length === 0 || !rows?.has(name)) return undefined;
  if ((await rows.learn()).get(name)!.columns.get(field)?.kind !== "text") return undefined;
  const ids = named.map((draft) => `${draft[field]}`);
  const stored = (await rows.having(resource, field, ids)).map((row) => objectIdOf(resource, row));
  const spellings = new Map<string, string>();
  for (const id of stored) spellings.set(foldId(id), id);
  for (const [at, id] of ids.entries()) {
    const reason = id !== id.toLowerCase() && id !== id.toUpperCase()
      ? `The id of ${an(name)} cannot be a UUID in mixed letter case, which no index would find.`
      : (spellings.get(foldId(id)) ?? id) !== id
      ? `Another ${name} has this id in another letter case.`
      : undefined;
    const permission = `${name}.add`;
    // The id is left out, or the journal would tell the other row's tenant of this attempt.
    const draft = { ...named[at], [field]: undefined };
    if (reason) return [new PermissionDenied(reason, { permission, field }), draft];
    spellings.set(foldId(id), id);
  }
}
