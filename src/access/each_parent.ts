/* Objects with several parents: one of the user's own must not carry another tenant's in with it. */
import type { Ancestry, ObjectNode } from "../directory/mod.ts";
import {
  isDraft,
  type Link,
  overlay,
  type PermissionEntry,
  type ResourceEntry,
  type Subject,
} from "../policy/mod.ts";
import { fromRequest } from "../support/mod.ts";
import type { Checker } from "./checker.ts";
import { type Evaluator, outcomeOf } from "./evaluator.ts";

/** One parent that an object names. */
export interface NamedParent {
  readonly link: Link;
  readonly node: ObjectNode;
}

export function namedParents(
  ancestry: Ancestry,
  resource: ResourceEntry,
  object: Subject,
): NamedParent[] {
  return resource.parents.flatMap((link) =>
    fromRequest(true, () => ancestry.linked(link, object)).map((node) => ({ link, node }))
  );
}

/** The object, with only these of its parents. */
function withOnly(resource: ResourceEntry, object: Subject, kept: readonly NamedParent[]): Subject {
  return overlay(
    object,
    Object.fromEntries(resource.parents.map((link) => {
      const ids = [
        ...new Set(kept.flatMap((one) => one.link.field === link.field ? one.node.held! : [])),
      ];
      return [link.field, Array.isArray(object[link.field]) ? ids : ids[0] ?? null];
    })),
  );
}

/** The objects at the top of a parent's chains, as far as there are loaders to find them. */
async function topsOf(ancestry: Ancestry, { node }: NamedParent): Promise<ObjectNode[]> {
  const above = await ancestry.above(node.alone, ({ resource }) => ancestry.canLoad(resource));
  return above.filter(({ parents }) => parents?.length === 0);
}

/** By parent: those of its top objects that have a rival, another top object of the same resource. */
async function tenantsOf(
  ancestry: Ancestry,
  named: readonly NamedParent[],
): Promise<ObjectNode[][]> {
  const tops = await Promise.all(named.map((parent) => topsOf(ancestry, parent)));
  const all = tops.flat();
  const hasRival = (top: ObjectNode) =>
    all.some((other) => other !== top && other.resource === top.resource);
  return tops.map((some) => some.filter(hasRival));
}

/**
 * For a permission that is allowed on the object: a parent beneath which it would not be.
 *
 * Of a draft that is any parent which is not above one that allows it. A stored object has been
 * placed already, so there it is only a parent in another tenant.
 */
export function parentLacking(
  access: Checker,
  entry: PermissionEntry,
  object: Subject,
): Promise<NamedParent | undefined> {
  return parentFailing(access.evaluator, entry, object, (one) => access.can(entry.name, one));
}

/** The same, where `can` says whether the permission is allowed. */
export async function parentFailing(
  evaluator: Evaluator,
  { name: permission, resource }: PermissionEntry,
  object: Subject,
  can: (object: Subject) => boolean | Promise<boolean>,
): Promise<NamedParent | undefined> {
  const { ancestry } = evaluator.known;
  const named = namedParents(ancestry, resource, object);
  if (named.length < 2) return undefined;
  const tenants = isDraft(object) ? undefined : await tenantsOf(ancestry, named);
  if (tenants?.flat().length === 0) return undefined;
  const kinds = named.map(({ node }) => node.resource.name);
  const namedAbove = async ({ node }: NamedParent) => {
    const above = await ancestry.above(
      node.alone,
      ({ resource }) => kinds.some((kind) => resource.ancestors.has(kind)),
    );
    return named.filter((other) => above.includes(other.node));
  };
  const allows = async (parent: NamedParent) => {
    const alone = withOnly(resource, object, [parent]);
    if (await can(alone)) return true;
    // The rule may be about a parent of another resource, which the object must then keep.
    const hasRole = await evaluator.ask(() =>
      outcomeOf(evaluator.role(permission, resource, alone))
    );
    const kept = hasRole
      ? named.filter((other) => other === parent || other.link !== parent.link)
      : await namedAbove(parent);
    return await can(withOnly(resource, object, kept));
  };
  const answers = await Promise.all(named.map(allows));
  if (!answers.includes(false)) return undefined;
  if (tenants) {
    const own = tenants.filter((_, at) => answers[at]).flat();
    return named.find((_, at) => tenants[at]!.some((tenant) => !own.includes(tenant)));
  }
  const covered = (await Promise.all(named.filter((_, at) => answers[at]).map(namedAbove))).flat();
  return named.find((parent) => !covered.includes(parent));
}
