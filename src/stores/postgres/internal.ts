/* What the Drizzle store needs of this one. It is no entry point, and nothing else may import it. */
export { postgresDialect } from "./dialect.ts";
export { UNCACHED } from "./id_queries.ts";
export { postgresStore } from "./postgres_store.ts";
export { blamingPooler, ownRows } from "./proof.ts";
export { joinTransaction } from "./transaction.ts";
