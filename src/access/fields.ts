import { namesParents } from "../directory/mod.ts";
import {
  checkObject,
  checkSpelling,
  isOtherSpelling,
  type ResourceEntry,
  type Subject,
} from "../policy/mod.ts";
import { invalid, show } from "../support/mod.ts";
import type { Checker } from "./checker.ts";
import { parentLacking } from "./each_parent.ts";

/* Which restricted fields of an object a user may see and change. */

/** A restricted field under another name would be neither hidden nor kept from changing. */
export function checkRestrictedSpellings({ restrictions }: ResourceEntry, object: Subject): void {
  for (const field of restrictions.keys()) checkSpelling(object, field);
}

/** The restricted fields that the user may not view or, for `"change"`, may not change. */
export async function barredFields(
  access: Checker,
  resource: ResourceEntry,
  object: Subject,
  from: "view" | "change",
): Promise<string[]> {
  checkRestrictedSpellings(resource, object);
  const allows = async (permission: string) =>
    await access.can(permission, object) &&
    (from === "view" || !await parentLacking(access, access.entry(permission), object));
  const fields = await Promise.all(
    [...resource.restrictions].map(async ([field, { view, change }]) => {
      const needed = [view ?? [], from === "change" ? change ?? [] : []].flat();
      return (await Promise.all(needed.map(allows))).includes(false) ? [field] : [];
    }),
  );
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
  for (const key of hidden.length > 0 ? Object.keys(plain) : []) {
    if (hidden.some((field) => field === key || isOtherSpelling(key, field))) delete plain[key];
  }
  return plain;
}
