import { an, checkKeys, invalid, isRecord, REDACTED, show, suggest } from "../support/mod.ts";
import { checkField, type ResourceEntry } from "./definition.ts";
import type { Subject } from "./fields.ts";

/* Fields that take a permission of their own to see or to change. */

/**
 * The actions that one field takes, besides those that its object does.
 * @internal
 */
export interface FieldActions<A extends string = string> {
  /** Without it the field is hidden, and cannot be changed either. */
  readonly view?: A;
  /** Without it the field is read-only. */
  readonly change?: A;
}

/** By field: the permissions that it takes. */
export type Restrictions = ReadonlyMap<string, FieldActions>;

export function checkRestrictions(given: unknown, actions: readonly string[]): void {
  if (!isRecord(given)) {
    throw invalid(`Cannot restrict fields: expected an object, got ${show(given)}`);
  }
  for (const [field, needs] of Object.entries(given)) {
    const doing = `restrict ${show(field)}`;
    checkKeys(needs, ["view", "change"], doing);
    if (field.includes(".")) throw invalid(`Cannot ${doing}: only a whole field can be restricted`);
    const named = Object.values(needs as FieldActions);
    if (named.length === 0) throw invalid(`Cannot ${doing}: name an action for view or change`);
    for (const action of named.filter((action) => !actions.includes(action))) {
      const hint = suggest(action, actions) || "; add it with .actions() first";
      throw invalid(`Cannot ${doing}: unknown action ${show(action)}${hint}`);
    }
  }
}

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
