import { namesParents } from "../directory/mod.ts";
import { checkObject, type ResourceEntry, type Subject } from "../policy/mod.ts";
import { invalid, show } from "../support/mod.ts";
import type { Checker } from "./checker.ts";

/* Which restricted fields of an object a user may see and change. */

/** The restricted fields that the user may not view or, for `"change"`, may not change. */
export async function barredFields(
  access: Checker,
  { restrictions }: ResourceEntry,
  object: Subject,
  from: "view" | "change",
): Promise<string[]> {
  const fields = await Promise.all([...restrictions].map(async ([field, { view, change }]) => {
    const needed = [view ?? [], from === "change" ? change ?? [] : []].flat();
    const answers = await Promise.all(needed.map((permission) => access.can(permission, object)));
    return answers.includes(false) ? [field] : [];
  }));
  return fields.flat();
}

export async function redact(
  access: Checker,
  resource: ResourceEntry,
  given: unknown,
): Promise<Subject> {
  const object = checkObject(resource, given, resource.name);
  const { name, id, restrictions } = resource;
  // A page of rows has none of their fields, and would come back with all that they hide.
  if (
    restrictions.size > 0 && ![id, ...restrictions.keys()].some((field) => field in object) &&
    !namesParents(resource, object)
  ) {
    throw invalid(
      `Cannot redact ${show(given)}: it has no ${show(id)}; pass one ${name}, or an array of them`,
    );
  }
  const hidden = await barredFields(access, resource, object, "view");
  const copy: Record<string, unknown> = { ...object };
  // An ORM's row keeps its values in an inner object, under names that no restriction has.
  const plain = typeof object.toJSON === "function" ? { ...object.toJSON() } : copy;
  for (const field of hidden) delete plain[field];
  return plain;
}
