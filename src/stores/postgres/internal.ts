/* What the Drizzle store needs of this one. It is no entry point, and nothing else may import it. */
export { postgresColumn } from "./column_types.ts";
export { POSTGRES } from "./dialect.ts";
export { postgresReading } from "./reading.ts";
export { postgresStore } from "./postgres_store.ts";
export { blamingPooler, ownRows } from "./proof.ts";
export { joinTransaction } from "./transaction.ts";
export { optionsOf, watched } from "./watching.ts";
