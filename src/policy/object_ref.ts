import { an, foldId, invalid, isRecord, show, toId } from "../support/mod.ts";
import type { Definition } from "./definition.ts";
import { lookUp } from "./names.ts";
import { isKind, objectIdOf } from "./objects.ts";
import type { ResourceEntry } from "./resource_entry.ts";
import type { Subject } from "./values.ts";

/** One object, by resource and id, such as `{ org: "7" }`. */
export type ObjectRef = Readonly<Record<string, string>>;

/** An `ObjectRef`, taken apart. */
export interface ObjectKey {
  readonly resource: string;
  readonly id: string;
}

export function toRef({ resource, id }: ObjectKey): ObjectRef {
  return { [resource]: id };
}

/** The same text for all spellings of one object. A resource's name has no dot. */
export function identityOf(resource: string, id: string): string {
  return `${resource}.${foldId(id)}`;
}

export function describeObject({ resource, id }: ObjectKey): string {
  return `${resource} ${show(id)}`;
}

/** The id of an object that is given as an id or as itself. Nothing here means "the whole type". */
export function toObjectId(resource: ResourceEntry, object: unknown): string {
  if (object === undefined || object === null) {
    throw invalid(
      `Invalid object ${object}: pass an id or an object (or, for the whole type, no key)`,
    );
  }
  if (!isRecord(object)) return toId(object, "object id");
  if (!isKind(resource, object)) throw invalid(`Invalid object: it is not ${an(resource.name)}`);
  const id = objectIdOf(resource, object);
  if (id) return id;
  throw invalid(`Invalid object: its ${show(resource.id)} field has no id; save it first`);
}

/** Reads `{ org: 7 }`, where the value is an id or the object. `key` names the option. */
export function toObjectKey({ resources }: Definition, given: unknown, key: string): ObjectKey {
  const names = isRecord(given) ? Object.keys(given) : [];
  if (names.length !== 1) {
    throw invalid(`Invalid "${key}": expected one object, as { resource: id }, got ${show(given)}`);
  }
  const name = names[0]!;
  const object = (given as Subject)[name];
  const resource = resources.get(name) ??
    lookUp(resources, name, `take for "${key}" a`, "resource");
  if (object === undefined || object === null) {
    throw invalid(`Invalid "${key}": the id of the ${name} is ${object}`);
  }
  return { resource: name, id: toObjectId(resource, object) };
}

/** Where a role is held; undefined for everything, which only that very word asks for. */
export function toRolePlace(definition: Definition, on: unknown): ObjectKey | undefined {
  return on === "everything" ? undefined : toObjectKey(definition, on, "on");
}
