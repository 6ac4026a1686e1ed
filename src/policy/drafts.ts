import { invalid, isRecord, isThenable, show } from "../support/mod.ts";
import type { Link, ResourceEntry } from "./resource_entry.ts";
import { equals, type Subject } from "./values.ts";

/* Objects as they would be after a write, and objects of which there is no row. */

/** Marks a draft. The id that it carries is the sender's claim, so no grant on that id counts. */
export const UNSAVED: unique symbol = Symbol("postern draft");

export function isDraft(object: object): boolean {
  return UNSAVED in object;
}

const STUB = Symbol("postern stub");

/** An object of which only the id is known, and perhaps the ids of its parents. */
export function stubOf(
  resource: ResourceEntry,
  id: string,
  parents: ReadonlyMap<Link, unknown> = new Map(),
): Subject {
  const stub: Record<string | symbol, unknown> = { [STUB]: parents };
  for (const link of resource.parents) stub[link.field] ??= parents.get(link) ?? null;
  return { ...stub, [resource.id]: id };
}

/** Undefined for anything but a stub. */
export function parentsOfStub(object: object): ReadonlyMap<Link, unknown> | undefined {
  return Reflect.get(object, STUB);
}

/** The object with these values. An instance keeps its getters and its class. */
export function overlay(object: Subject, values: object): Subject {
  const prototype = Object.getPrototypeOf(object);
  if (prototype === Object.prototype || prototype === null) return { ...object, ...values };
  // The target is a copy, since a proxy must report a frozen object's fields as they are.
  const copy = Object.setPrototypeOf({ ...object, ...values }, prototype);
  return new Proxy(copy, {
    get: (_, key) => Object.hasOwn(copy, key) ? copy[key] : Reflect.get(object, key),
  });
}

/** The values that a draft or a set of changes gives. `undefined` is no value. */
export function valuesIn(given: unknown, doing: string): Subject {
  // FormData and Map keep their entries out of sight, and would pass for no change at all.
  if (!isRecord(given) || isThenable(given) || Symbol.iterator in given) {
    throw invalid(`Cannot ${doing}: expected a plain object of fields, got ${show(given)}`);
  }
  const entries: [string, unknown][] = [];
  for (const field in given) if (given[field] !== undefined) entries.push([field, given[field]]);
  return Object.fromEntries(entries);
}

/** Whether storing `sent` would leave `stored` as it is. A date may come back as its JSON. */
export function isUnchanged(stored: unknown, sent: unknown): boolean {
  if (stored instanceof Date) {
    return stored.toJSON() === (sent instanceof Date ? sent.toJSON() : sent);
  }
  if (typeof stored !== "object" || stored === null) return equals(stored, sent) === true;
  if (typeof sent !== "object" || sent === null) return false;
  const isData = (value: object) =>
    Array.isArray(value) || ArrayBuffer.isView(value) ||
    (Object.getPrototypeOf(value) ?? Object.prototype) === Object.prototype;
  const keys = Object.keys(stored);
  return stored === sent ||
    (isData(stored) && isData(sent) && Array.isArray(stored) === Array.isArray(sent) &&
      keys.length === Object.keys(sent).length &&
      keys.every((key) =>
        key in sent && isUnchanged(Reflect.get(stored, key), Reflect.get(sent, key))
      ));
}
