/* Rows that are written at once are each checked against the others as they were. */
import type { ResourceChange } from "../directory/mod.ts";
import { isUnchanged, placingFields, type Subject } from "../policy/mod.ts";
import { isId } from "../support/mod.ts";
import type { Checker } from "./checker.ts";
import { namedParents } from "./each_parent.ts";
import { insideItself } from "./moves.ts";
import { PermissionDenied } from "./permission_denied.ts";
import { tenancyFault } from "./tenancy.ts";
import type { FieldFault } from "./unclear.ts";
import type { WriteVerdict } from "./writes.ts";

function placesAnew({ resource, before, after }: ResourceChange): boolean {
  return !!after &&
    (!before || placingFields(resource).some((field) => !isUnchanged(before[field], after[field])));
}

/** Refuses changes that would close a cycle between them, or put a row in two tenants. */
export async function checkTogether(
  { evaluator }: Checker,
  changes: readonly ResourceChange[],
): Promise<WriteVerdict | undefined> {
  const placed = changes.filter(placesAnew);
  const parents = placed.filter(({ resource, after }) =>
    resource.isParent && isId(after![resource.id])
  );
  const kinds = [...new Set(parents.map(({ resource }) => resource.name))];
  const beneath = placed.filter(({ resource }) =>
    kinds.some((kind) => resource.ancestors.has(kind))
  );
  if (placed.length < 2 || beneath.length === 0) return undefined;
  const ancestry = evaluator.known.ancestry.afresh();
  for (const { resource, after } of parents) ancestry.adopt(resource, after!);
  const verdicts = await Promise.all(beneath.map(async ({ resource, before, after }) => {
    const named = namedParents(ancestry, resource, after!);
    const refusal = (fault: FieldFault): WriteVerdict => [
      new PermissionDenied(fault.reason, {
        permission: `${resource.name}.add`,
        field: fault.field,
      }),
      (before ?? after) as Subject,
    ];
    const id = after![resource.id];
    for (const { link, node } of isId(id) && resource.ancestors.has(resource.name) ? named : []) {
      if (!(await ancestry.above(node.alone)).includes(ancestry.named(resource, id))) continue;
      return refusal({ field: link.field, reason: insideItself(resource) });
    }
    const fault = await tenancyFault({ engine: evaluator.engine, ancestry }, resource, named);
    return fault && refusal(fault);
  }));
  return verdicts.find(Boolean);
}
