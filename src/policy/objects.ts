/* What is asked of any object that comes to a check. */
import { an, invalid, isRecord, show, toOptionalId } from "../support/mod.ts";
import { isDraft } from "./drafts.ts";
import { fieldOf } from "./fields.ts";
import type { ResourceEntry } from "./resource_entry.ts";
import type { Subject } from "./values.ts";

/** An object's id, or "" while it has none. */
export function objectIdOf(resource: ResourceEntry, object: Subject): string {
  return isDraft(object) ? "" : toOptionalId(fieldOf(object, resource.id), "object id");
}

/** Only `true` will do, so that an async `is` does not recognise everything. */
export function isKind(resource: ResourceEntry, object: object): boolean {
  return resource.is === undefined || resource.is(object) === true;
}

/** Refuses what cannot be an object of the resource, such as a promise that nobody awaited. */
export function checkObject(resource: ResourceEntry, object: unknown, name: string): Subject {
  if (!isRecord(object) || typeof object.then === "function") {
    const hint = (object ?? null) === null ? "; leave the argument out to ask about the type" : "";
    throw invalid(`Cannot check ${show(name)}: expected an object, got ${show(object)}${hint}`);
  }
  if (!isKind(resource, object) && !isDraft(object)) {
    throw invalid(`Cannot check ${show(name)}: the object is not ${an(resource.name)}`);
  }
  return object;
}
