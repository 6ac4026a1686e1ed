export const OPERATORS = ["in", "ne", "lt", "lte", "gt", "gte", "contains"] as const;

/** How a condition compares a field. */
export type Operator = "eq" | "in" | "ne" | "lt" | "lte" | "gt" | "gte" | "contains";

/** A comparison of one field. */
export interface FieldNode {
  /** Tells the nodes apart. */
  readonly kind: "field";
  /** The field's name on the object. */
  readonly field: string;
  /** The comparison. */
  readonly op: Operator;
  /** A value, a list for `in`, or in a rule a function of the user. */
  readonly value: unknown;
  /**
   * Marks a user's value that is a number in the form of text. A field that is one too passes only
   * if it does so both as text and as a number.
   */
  readonly numeral?: true;
}
