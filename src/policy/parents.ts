/* Which resources lie beneath which, and how an object names its parents. */
import { checkKeys, invalid, isRecord, nearest, show, suggest } from "../support/mod.ts";
import type { Table } from "./columns.ts";
import { parentsOfStub } from "./drafts.ts";
import { fieldOf, UNKNOWN, whenTruth } from "./fields.ts";
import { checkKnown, lookUp } from "./names.ts";
import type { AnyResource, ParentOptions } from "./resource.ts";
import { checkField, type Link, type ResourceEntry } from "./resource_entry.ts";
import { otherSpellingIn, squashed } from "./spelling.ts";
import type { Subject } from "./values.ts";
import { toWhen } from "./when.ts";

/** A resource while its policy is being defined. */
export interface UnlinkedResource extends ResourceEntry {
  readonly parents: Link[];
  readonly ancestors: Set<string>;
  readonly closable: ResourceEntry[];
  isParent: boolean;
}

/** Fills in `parents`, `ancestors`, `closable` and `isParent`. */
export function linkParents(
  resources: ReadonlyMap<string, UnlinkedResource>,
  declared: Readonly<Record<string, AnyResource>>,
): void {
  const own = new Map([...resources].filter(([, { builtIn }]) => !builtIn));
  for (const child of own.values()) {
    const doing = `define the parents of ${show(child.name)}`;
    const { parents = {} } = declared[child.name]!["~resource"].options;
    if (!isRecord(parents)) {
      throw invalid(`Cannot ${doing}: expected { resource: "field" }, got ${show(parents)}`);
    }
    for (const [name, given] of Object.entries(parents)) {
      if (isRecord(given)) checkKeys(given, ["field", "move", "when"], doing);
      const options: ParentOptions<Subject> = typeof given === "object" && given
        ? given
        : { field: given };
      const { field, move = "delete" } = options;
      const resource = lookUp(own, name, `give ${show(child.name)} the parent`, "resource");
      if (typeof field !== "string" || !field || field.includes(".")) {
        throw invalid(`Cannot ${doing}: expected a field that holds an id, got ${show(field)}`);
      }
      const when = toWhen(options.when, doing);
      for (const one of [{ field }, ...when]) checkField(child, one.field, doing);
      checkKnown(move, child.actions, "action", doing);
      resource.isParent = true;
      child.parents.push({ child: child.name, resource, field, when, move });
    }
  }
  for (const child of own.values()) {
    const above = new Set(child.parents.map(({ resource }) => resource));
    for (const one of above) {
      child.ancestors.add(one.name);
      for (const { resource } of one.parents) above.add(resource);
    }
    child.closable.push(...[...new Set([child, ...above])].filter(({ closed }) => closed));
  }
}

export function linkTo(child: ResourceEntry, parent: string, doing: string): Link {
  const link = child.parents.find(({ resource }) => resource.name === parent);
  if (link) return link;
  const names = child.parents.map(({ resource }) => resource.name);
  const hint = suggest(parent, names) ||
    (names.length > 0 ? `; it has ${names.join(", ")}` : "; declare it with resource({ parents })");
  throw invalid(`Cannot ${doing}: ${show(child.name)} has no parent ${show(parent)}${hint}`);
}

/** Refuses a field that is absent only because the policy spells it another way than the rows do. */
function checkLinkField(object: Subject, { field, resource }: Link): void {
  const keys = field in object ? [] : Object.keys(object);
  const twin = otherSpellingIn(object, field) ??
    keys.find((key) => squashed(key) === squashed(field)) ?? nearest(field, keys, 1);
  if (twin === undefined) return;
  throw invalid(
    `Cannot find the ${resource.name} of an object: it has no field ${show(field)}; ` +
      `did you mean ${show(twin)}?`,
  );
}

/** What the object holds in the link's field: an id, an array of them, or nothing. */
export function linkValue(object: Subject, link: Link, table?: Table): unknown {
  if (link.when.length > 0) {
    const known = parentsOfStub(object);
    if (known) return known.get(link);
    if (!whenTruth(link.when, object, table)) return undefined;
  }
  const value = object[link.field];
  if (value !== undefined) return value;
  if (!table) return void checkLinkField(object, link);
  const absent = fieldOf(object, link.field, table);
  if (absent !== UNKNOWN) return absent;
  throw invalid(
    `Cannot find the ${link.resource.name} of a new ${link.child}: only the database knows the ` +
      `default of ${show(link.field)}; give it a value`,
  );
}
