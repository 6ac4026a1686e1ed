import {
  type OpenTable,
  type RecordTable,
  type Row,
  type RowStorage,
  scannedTable,
} from "../../storage/mod.ts";
import { createQueue } from "../../support/mod.ts";

/** A table for `createRecords` in this process's memory. */
export function memoryTable(): RecordTable {
  const rows = new Map<string, Row>();
  const inTurn = createQueue();
  let lastId = 0;
  const storage: RowStorage = {
    read: (ids) =>
      Promise.resolve(ids?.flatMap<Row>((id) => rows.get(id) ?? []) ?? [...rows.values()]),
    nextId: () => Promise.resolve(++lastId),
    transact: (work) =>
      inTurn(async () => {
        const writes = new Map<string, Row | null>();
        const result = await work(
          { read: storage.read, exclusive: () => Promise.resolve() },
          writes,
        );
        for (const [id, row] of writes) {
          if (row) rows.set(id, row);
          else rows.delete(id);
        }
        return result;
      }),
  };
  return { "~table": ((shape) => scannedTable(storage, shape)) satisfies OpenTable };
}
