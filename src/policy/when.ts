/* The `when` of a closed resource, of a parent and of a role: fields as in `where`, with no user. */
import { invalid, show } from "../support/mod.ts";
import { type Comparable, type ElementOf, where } from "./conditions.ts";
import type { FieldNode } from "./field_node.ts";

/**
 * Fields that a row must match, as in `where`, but with no function of the user.
 * @internal
 */
export type When<T> = {
  readonly [K in keyof T]?: Comparable<T[K]> | null | {
    readonly in?: readonly (Comparable<T[K]> | null)[];
    readonly ne?: Comparable<T[K]> | null;
    readonly lt?: Comparable<T[K]>;
    readonly lte?: Comparable<T[K]>;
    readonly gt?: Comparable<T[K]>;
    readonly gte?: Comparable<T[K]>;
    readonly contains?: Comparable<ElementOf<T[K]>>;
  };
};

/** Left out, it matches every row. */
export function toWhen(given: unknown, doing: string): FieldNode[] {
  if (given === undefined) return [];
  const node = where(given as never);
  const nodes = (node.kind === "allOf" ? node.of : [node]) as FieldNode[];
  const called = nodes.find(({ value }) => [value].flat().some((one) => typeof one === "function"));
  if (!called) return nodes;
  throw invalid(
    `Cannot ${doing}: "when" has a function for ${show(called.field)}, but it is about the row ` +
      "alone; say what depends on the user in a rule",
  );
}
