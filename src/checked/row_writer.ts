import { and, eq, type SQL, type Table } from "drizzle-orm";
import type { RowWriter } from "../storage/mod.ts";
import type { Tables } from "./tables.ts";

interface Narrowed {
  where(test: SQL | undefined): { returning(): PromiseLike<unknown[]> };
}

export interface Writes {
  update(table: Table): { set(values: object): Narrowed };
  delete(table: Table): Narrowed;
}

/** It only calls the handle, so its writes are checked and journalled as the app's own are. */
export function rowWriterOf(handle: Writes, { all }: Tables): RowWriter {
  return {
    takes(resource, field = "", value = "") {
      const { typed, columns } = all.get(resource) ?? {};
      const listed = columns?.[field]?.enumValues;
      return !!typed?.hasPrimaryKey && (!listed?.length || listed.includes(value));
    },
    async write(resource, row, steady, changes) {
      const { table, typed, columns } = all.get(resource)!;
      const tests = [...typed.keys[0]!, ...steady].map((field) => eq(columns[field]!, row[field]));
      const write = changes ? handle.update(table).set(changes) : handle.delete(table);
      return (await write.where(and(...tests)).returning()).length > 0;
    },
  };
}
