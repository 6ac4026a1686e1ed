/* Resources whose objects can stop the roles that are held above them. */
import { checkKeys, checkList } from "../support/mod.ts";
import type { FieldNode } from "./field_node.ts";
import { toWhen, type When } from "./when.ts";

/**
 * Options of a resource's `closed`.
 * @internal
 */
export interface ClosedOptions<T, A extends string = string> {
  /** The objects that are closed. Default: all of them. */
  readonly when?: When<T>;
  /** Roles that still come in from above, as do the roles that include one of them. */
  readonly except?: readonly string[];
  /** The action that opening or closing an object takes. Default `"delete"`. */
  readonly change?: A;
}

export interface Closed {
  readonly when: readonly FieldNode[];
  readonly except: readonly string[];
  readonly change: string;
}

export function toClosed(options: ClosedOptions<unknown>): Closed {
  const doing = "close a resource";
  checkKeys(options, ["when", "except", "change"], doing);
  const { when, except = [], change = "delete" } = options;
  return { when: toWhen(when, doing), except: [...checkList(except, "except")], change };
}

/** Whether a closed object of the resource stops a role that leads to `gives`. */
export function stops(
  { closed }: { readonly closed?: Closed },
  gives: ReadonlySet<string>,
): boolean {
  return !closed!.except.some((role) => gives.has(role));
}

/** Those of the roles among `gives` that some closed resource lets in. */
export function exceptedIn(
  resources: Iterable<{ readonly closed?: Closed }>,
  gives: ReadonlySet<string>,
): string[] {
  const named = [...resources].flatMap(({ closed }) => closed?.except ?? []);
  return [...new Set(named)].filter((role) => gives.has(role));
}
