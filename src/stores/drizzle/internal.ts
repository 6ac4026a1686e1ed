/* What the checked database needs of this folder. It is no entry point, and nothing else may import it. */
export {
  type DrizzleDatabase,
  type DrizzleTable,
  entityOf,
  type Gate,
  gated,
  type Inside,
  JOINED,
  openDatabase,
  type Opened,
  pathOf,
  primaryOf,
  type Query,
  queryOf,
  runBatch,
  TRANSACTIONS,
} from "./database.ts";
export { type Kind, kindOf } from "./dialects.ts";
export { type DrizzleRows, drizzleRowsOf } from "./drizzle_rows.ts";
export { readThrough } from "./reading.ts";
