/** Conditions as SQL, once for all dialects. A store gives a `Dialect` and calls `translate`. */
export type {
  Column,
  Comparison,
  Cycle,
  Dialect,
  Ids,
  Matching,
  Position,
  Scalar,
  Source,
  Step,
} from "./dialect.ts";
export {
  bound,
  every,
  FALSE,
  type Fragment,
  fragment,
  joined,
  negation,
  some,
  TRUE,
  verbatim,
} from "./fragment.ts";
export {
  type AnyNaming,
  columnName,
  columnOf,
  type Naming,
  namingOf,
  quoteName,
  quotePath,
  SQL_OPTIONS,
  type SqlOptions,
  type SqlTable,
} from "./naming.ts";
export { type SqlText, toSqlTextOf } from "./text.ts";
export { translate } from "./translate.ts";
