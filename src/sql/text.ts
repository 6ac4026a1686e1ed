import { parameterRefusal, refuseAsParameter } from "../support/mod.ts";
import type { Fragment } from "./fragment.ts";

/** A condition as SQL for any client. */
export interface SqlText<V = string> {
  /** The SQL, with a placeholder for each value. */
  readonly text: string;
  /** The values to bind. */
  readonly values: V[];
  /** The SQL around the values, to pass to a template tag: `tag(strings, ...values)`. */
  readonly strings: TemplateStringsArray;
}

const MISPLACED = /* @__PURE__ */ parameterRefusal(
  "Cannot put the result of toSqlText() into a query as one value: use its text and values, " +
    "or for postgres.js use toSql(), and for Drizzle toDrizzle()",
);

/** `placeholder` gets the index of a value. `V` is what the dialect binds. */
export function toSqlTextOf<V>(
  { strings, values }: Fragment,
  placeholder: (index: number) => string,
): SqlText<V> {
  return refuseAsParameter({
    text: strings.reduce((text, string, index) => text + placeholder(index - 1) + string),
    values: [...values] as V[],
    strings: Object.assign([...strings], { raw: strings }),
  }, MISPLACED);
}
