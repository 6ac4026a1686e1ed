/** Conditions as SQL, once for all dialects. A store gives a `Dialect` and calls `translate`. */
export type { Dialect, Position } from "./dialect.ts";
export { every, FALSE, type Fragment, fragment, some, TRUE, verbatim } from "./fragment.ts";
export {
  columnName,
  columnOf,
  namingOf,
  SQL_OPTIONS,
  type SqlOptions,
  type SqlTable,
} from "./naming.ts";
export { type SqlText, toSqlTextOf } from "./text.ts";
export { translate } from "./translate.ts";
