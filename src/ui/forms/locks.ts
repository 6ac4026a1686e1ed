/* What a resource's restricted fields mean for one user's form. */
import type { Context } from "hono";
import { accessOf } from "../../hono/mod.ts";
import { lookUp, objectIdOf, overlay } from "../../policy/mod.ts";
import { checkFieldNames, isSameValue } from "../../records/mod.ts";
import type { Row } from "../../storage/mod.ts";
import { invalid, isRecord, isThenable, show } from "../../support/mod.ts";
import type { FieldSpec } from "./spec.ts";

export interface Locks {
  /** The stored object, or the draft of a new one. It holds hidden values, so no form exposes it. */
  readonly object: Row;
  readonly isNew: boolean;
  readonly restricted: readonly string[];
  readonly hidden: readonly string[];
  /** Hidden fields included. */
  readonly locked: readonly string[];
  /** What is locked beneath the parents that these values name, if those are other ones. */
  lockedAfter(values: Row): Promise<readonly string[]>;
}

export async function locksOf(
  c: Context,
  resource: string,
  names: Iterable<string>,
  given: unknown,
): Promise<Locks> {
  if (typeof c?.get !== "function" || (given !== null && !isRecord(given)) || isThenable(given)) {
    throw invalid(
      `A form of ${show(resource)} takes the request's context, and then the object, ` +
        "a draft with the parents of a new one, or null",
    );
  }
  const access = accessOf(c, "A form with a resource");
  const { resources } = access.engine.definition;
  const entry = lookUp(resources, resource, "use a form of", "resource");
  checkFieldNames(entry, names);
  const { parents, restrictions } = entry;
  const object = given ?? {};
  const [hidden, locked] = await Promise.all([
    access.hiddenFields(resource, object),
    access.lockedFields(resource, object),
  ]);
  return {
    object,
    isNew: !objectIdOf(entry, object),
    restricted: [...restrictions.keys()],
    hidden,
    locked,
    async lockedAfter(values) {
      const moves = parents.map(({ field }) => field)
        .filter((field) => field in values && !isSameValue(values[field], object[field]));
      if (moves.length === 0) return [];
      const moved = Object.fromEntries(moves.map((field) => [field, values[field]]));
      return await access.lockedFields(resource, overlay(object, moved));
    },
  };
}

/** The fields as this user gets them. Nothing is kept of a hidden one that could tell its value. */
export function withLocks(specs: readonly FieldSpec[], { hidden, locked }: Locks): FieldSpec[] {
  return specs.map((spec) => {
    if (!hidden.includes(spec.name)) {
      return locked.includes(spec.name) ? { ...spec, lock: "locked", required: false } : spec;
    }
    const blank = { help: undefined, choices: undefined, suggestions: undefined, attributes: {} };
    return { ...spec, ...blank, lock: "hidden", widget: "hidden", required: false, limits: {} };
  });
}

function mayQuote(message: string, value: unknown): boolean {
  if (value === undefined || value === null || value === "") return false;
  // There are too many ways to write a number or a date to look for each.
  const figure = value instanceof Date || /^(number|bigint)$/.test(typeof value) ||
    (typeof value === "string" && /^[-+]?\d[\d.:TZ+-]*$/.test(value));
  if (figure) return /\p{Nd}/u.test(message);
  if (typeof value === "object") {
    return Object.values(value).some((part) => mayQuote(message, part));
  }
  const text = `${value}`.toLowerCase();
  const escaped = JSON.stringify(text).slice(1, -1);
  return [text, escaped].some((spelling) => message.toLowerCase().includes(spelling));
}

/** A message from a check that saw secrets, unless it may quote one. */
export function withoutSecrets(message: string, secrets: readonly unknown[]): string {
  return mayQuote(message, secrets) ? "This value is not accepted." : message;
}

export function secretsOf(locks: Locks | undefined): unknown[] {
  return locks?.hidden.map((name) => locks.object[name]) ?? [];
}
