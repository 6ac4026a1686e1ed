/** The store and the table that live in this process. */
export { memoryStore } from "./memory_store.ts";
export { memoryTable } from "./memory_table.ts";
