/**
 * Conditions as SQL for tables whose types nobody gave, so that the query has to find them out as it
 * runs. It serves programs that were written before `rows`, and gets nothing new.
 */
export type { Reading } from "./postgres/comparisons.ts";
export { untypedPostgres } from "./postgres/dialect.ts";
export { untypedSqlite } from "./sqlite/dialect.ts";
