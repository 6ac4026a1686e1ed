import { an, invalid, REDACTED, show } from "../support/mod.ts";
import type { FieldActions, Restrictions } from "./field_actions.ts";
import { checkField, type ResourceEntry } from "./resource_entry.ts";
import type { Subject } from "./values.ts";

/* Fields that take a permission of their own to see or to change. */

export function toRestrictions(
  resource: Pick<ResourceEntry, "name" | "id" | "fields">,
  given: Readonly<Record<string, FieldActions>>,
): Restrictions {
  return new Map(
    Object.entries(given).map(([field, { view, change }]) => {
      checkField(resource, field, `restrict a field of ${show(resource.name)}`);
      if (field === resource.id) {
        throw invalid(`Cannot restrict ${show(field)}: it is the id of ${an(resource.name)}`);
      }
      const named = (action: string | undefined) => action && `${resource.name}.${action}`;
      return [field, { view: named(view), change: named(change) }];
    }),
  );
}

/** Whether some users may not see the field. */
export function isHidden({ restrictions }: ResourceEntry, field: string): boolean {
  return restrictions.get(field)?.view !== undefined;
}

/** An object's label, as anyone may read it. */
export function labelOf(resource: ResourceEntry, object: Subject): string | undefined {
  if (!resource.label || resource.restrictions.size === 0) return resource.label?.(object);
  // The target is empty, since a proxy must report a frozen object's fields as they are.
  return resource.label(
    new Proxy({}, {
      get: (_, key) =>
        typeof key === "string" && isHidden(resource, key) ? REDACTED : Reflect.get(object, key),
    }),
  );
}
