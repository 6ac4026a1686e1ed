/* The names in a policy: which are allowed, and what to say of an unknown one. */
import { invalid, show, suggest, toId } from "../support/mod.ts";

export function lookUp<T>(
  entries: ReadonlyMap<string, T>,
  name: string,
  doing: string,
  what = "permission",
): T {
  const entry = entries.get(name);
  if (entry !== undefined) return entry;
  throw invalid(`Cannot ${doing} ${show(name)}: unknown ${what}${suggest(name, entries.keys())}`);
}

/** Refuses a name that is not among `known`, such as an action or a role. */
export function checkKnown(
  name: unknown,
  known: Iterable<string>,
  what: string,
  doing: string,
): void {
  const names = [...known];
  if (names.includes(name as string)) return;
  throw invalid(`Cannot ${doing}: unknown ${what} ${show(name)}${suggest(name, names)}`);
}

/** A resource or action name: a permission joins the two with a dot. */
export function checkName(name: unknown, what: string): void {
  if (typeof name !== "string" || toId(name, what).includes(".")) {
    throw invalid(`Invalid ${what} ${show(name)}: expected a string without a dot`);
  }
}
