/** Conditions and reads as SQL, for tables whose types are known. A store gives a `Dialect`. */
export { cataloguedRows, type Described, fieldsIn, tableFrom } from "./catalogue.ts";
export type { Comparison, Dialect, Plain, Values } from "./dialect.ts";
export { expressionDepth } from "./expression_depth.ts";
export {
  arrayLiteral,
  bound,
  every,
  FALSE,
  type Fragment,
  fragment,
  joined,
  literal,
  negation,
  select,
  some,
  TRUE,
  unwrapped,
  verbatim,
} from "./fragment.ts";
export { joinedTables, knownTables } from "./known_tables.ts";
export {
  columnName,
  namedTables,
  quoteName,
  quotePath,
  SQL_OPTIONS,
  type SqlOptions,
  type SqlTable,
} from "./naming.ts";
export { type Reading, readingOf } from "./reading.ts";
export {
  PRINT,
  type Ref,
  type TableOf,
  tablesIn,
  type TypedColumn,
  type TypedTable,
} from "./tables.ts";
export { type SqlText, toSqlTextOf } from "./text.ts";
export { translate } from "./translate.ts";
export {
  backticked,
  DATE_TYPES,
  fitsInteger,
  isNumber,
  isNumeral,
  isText,
  numberSql,
  timeOf,
} from "./sqlite_values.ts";
