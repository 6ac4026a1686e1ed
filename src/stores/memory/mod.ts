/** The store, the table and the rows that live in this process. */
export { memoryRows } from "./memory_rows.ts";
export { memoryStore } from "./memory_store.ts";
export { memoryTable } from "./memory_table.ts";
