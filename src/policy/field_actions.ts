/* What `restrict` takes. */
import { checkKeys, invalid, isRecord, show, suggest } from "../support/mod.ts";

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
