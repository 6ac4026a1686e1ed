/* With `tenant`, an object is never in two tenants and never changes its own. */
import { keyOfNode, type ObjectNode } from "../directory/mod.ts";
import { describeObject, type ResourceEntry } from "../policy/mod.ts";
import type { NamedParent } from "./each_parent.ts";
import type { Knowledge } from "./knowledge.ts";
import type { FieldFault } from "./unclear.ts";

/** `before` are the parents that a stored object has, if the write changes them. */
export async function tenancyFault(
  { engine, ancestry }: Pick<Knowledge, "engine" | "ancestry">,
  { name, ancestors }: ResourceEntry,
  after: readonly NamedParent[],
  before?: readonly NamedParent[],
): Promise<FieldFault | undefined> {
  const { tenant } = engine.definition;
  if (!tenant || !ancestors.has(tenant.name)) return undefined;
  const leadsUp = ({ resource }: ObjectNode) => resource.ancestors.has(tenant.name);
  const tenantsOf = async (parents: readonly NamedParent[]) =>
    (await Promise.all(
      parents.map(async ({ link, node }) =>
        (await ancestry.above(node.alone, leadsUp))
          .flatMap((top) => top.resource === tenant ? { field: link.field, top } : [])
      ),
    )).flat();
  const [now, was] = await Promise.all([tenantsOf(after), before && tenantsOf(before)]);
  const home = was?.find(({ top }) => now.some((one) => one.top === top)) ?? was?.[0] ?? now[0];
  const stray = now.find(({ top }) => top !== home!.top);
  if (stray && now.some(({ top }) => top === home!.top)) {
    const both = [home!, stray].map(({ top }) => describeObject(keyOfNode(top))).join(" and ");
    return { field: stray.field, reason: `The ${name} would be in two tenants: ${both}.` };
  }
  if (!was || (!stray && (was.length === 0) === (now.length === 0))) return undefined;
  return {
    field: (stray ?? home!).field,
    reason: now.length > 0
      ? `A ${name} cannot go to another ${tenant.name}.`
      : `A ${name} cannot be left without its ${tenant.name}.`,
  };
}
