import { isOtherSpelling, type ResourceEntry } from "../policy/mod.ts";
import { an, invalid, show } from "../support/mod.ts";

/**
 * Refuses a schema that would get past `restrict` by spelling a field another way. The fields of
 * parents count too, since they decide whose roles apply.
 */
export function checkFieldNames(resource: ResourceEntry, names: Iterable<string>): void {
  const { restrictions, parents } = resource;
  if (restrictions.size === 0) return;
  const fields = [...restrictions.keys(), ...parents.map(({ field }) => field)];
  for (const name of names) {
    const field = !fields.includes(name) && fields.find((field) => isOtherSpelling(name, field));
    if (!field) continue;
    throw invalid(
      `Cannot use a schema with ${show(name)} for ${an(resource.name)}: the policy calls that ` +
        `field ${show(field)}; give both the same name`,
    );
  }
}
