/* Values and names of fields that a database would store otherwise than a check reads them. */
import {
  checkSpelling,
  type Definition,
  fieldOf,
  fieldsNamed,
  fieldsRead,
  isHidden,
  isOtherSpelling,
  isOwnSpelling,
  isUnchanged,
  type ResourceEntry,
  squashed,
  type Subject,
  type Table,
  UNKNOWN,
} from "../policy/mod.ts";
import { show } from "../support/mod.ts";

/** Why a write is refused, and for which field. */
export interface FieldFault {
  readonly field: string;
  readonly reason: string;
}

/** A value of which it cannot be told how the database will store it. */
export function unclearValue(
  definition: Definition,
  resource: ResourceEntry,
  table: Table | undefined,
  values: Subject,
): FieldFault | undefined {
  for (const field of table ? [resource.id, ...fieldsRead(definition, resource)] : []) {
    const column = table!.columns.get(field);
    if (!column || isOwnSpelling(column, values[field])) continue;
    const reason = `${show(values[field])} is not how a column of type ${column.type} spells it.`;
    return { field, reason: `Cannot set ${show(field)}: ${reason}` };
  }
}

/** A parent that a new row leaves to a default which cannot be read. */
export function unknownParent(
  resource: ResourceEntry,
  table: Table | undefined,
  draft: Subject,
): FieldFault | undefined {
  const field = table &&
    resource.parents.find(({ field }) => fieldOf(draft, field, table) === UNKNOWN)?.field;
  if (field === undefined) return undefined;
  return {
    field,
    reason: `Only the database knows the default of ${show(field)}; give it a value.`,
  };
}

/** A client that maps names would store `org_id` as `orgId`, past the check of that field. */
export function misspeltField(
  definition: Definition,
  resource: ResourceEntry,
  sent: readonly string[],
  values: Subject,
  stored: Subject,
): FieldFault | undefined {
  const named = fieldsNamed(definition, resource);
  for (const key of sent.filter((key) => !named.has(key))) {
    const field = [...named].find((field) => squashed(field) === squashed(key));
    if (field === undefined) continue;
    if (key in stored) {
      checkSpelling(stored, field);
      const isSentBack = !isHidden(resource, field) && isUnchanged(stored[key], values[key]);
      if (isSentBack || !isOtherSpelling(key, field)) continue;
    }
    return { field, reason: `${show(key)} is another spelling of ${show(field)}.` };
  }
}
