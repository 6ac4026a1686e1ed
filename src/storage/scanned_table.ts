/* Records on storage that can only get rows by id or all at once: memory and Redis. */
import { compare, type Filter, toPredicate } from "../policy/mod.ts";
import { show, spellingsOf } from "../support/mod.ts";
import { RecordError } from "./record_error.ts";
import type { Ordering, Row, Shape, TableBackend, TableWriter } from "./table.ts";

export interface RowReader {
  /** The rows with these ids, or all rows. */
  read(ids?: readonly string[]): Promise<Row[]>;
}

export interface RowTransaction extends RowReader {
  /** See `TableWriter.exclusive`. */
  exclusive(): Promise<void>;
}

export interface RowStorage extends RowReader {
  /** A whole number that it has not returned before. */
  nextId(): Promise<number>;
  /** Runs `work`, perhaps again, and stores what it put in `writes` (null deletes) if its reads hold. */
  transact<T>(
    work: (reader: RowTransaction, writes: Map<string, Row | null>) => Promise<T>,
  ): Promise<T>;
}

function comparator(orderBy: readonly Ordering[]): (a: Row, b: Row) => number {
  return (a, b) => {
    for (const { field, descending } of orderBy) {
      const [x, y] = [a[field], b[field]];
      const order = x === null || y === null
        ? Number(x === null) - Number(y === null)
        : compare(x, y);
      if (order) return descending ? -order : order;
    }
    return 0;
  };
}

export function scannedTable(storage: RowStorage, { fields }: Shape): TableBackend {
  const blank = Object.fromEntries([...fields.keys()].map((field) => [field, null]));
  const copy = (row: Row): Row => ({ ...blank, ...structuredClone(row) });

  async function find(reader: RowReader, where: Filter): Promise<Row[]> {
    const passes = toPredicate(where);
    const ids = where.kind === "ids" && where.field === "id"
      ? [...new Set(where.ids.flatMap(spellingsOf))]
      : undefined;
    let rows = await (ids ? reader : storage).read(ids);
    // A write depends only on the rows that match, so changes to the others never make it start over.
    if (!ids && reader !== storage) {
      rows = await reader.read(rows.filter(passes).map(({ id }) => `${id}`));
    }
    return rows.filter(passes).map((row) => ({ ...blank, ...row }));
  }

  function writerOn(reader: RowTransaction, writes: Map<string, Row | null>): TableWriter {
    const put = (row: Row): Row => (writes.set(`${row.id}`, copy(row)), copy(row));
    const isTaken = async (id: unknown) => (await reader.read([`${id}`])).length > 0;
    return {
      lock: async (where, limit) =>
        (await find(reader, where)).sort((a, b) => compare(a.id, b.id)).slice(0, limit).map(copy),
      exclusive: () => reader.exclusive(),
      async insert(row) {
        let id = row.id ?? await storage.nextId();
        while (await isTaken(id)) {
          if ("id" in row) {
            throw new RecordError("duplicate", `A row has the id ${show(id)} already`);
          }
          id = await storage.nextId();
        }
        return put({ ...row, id });
      },
      update: (rows, changes, bump) =>
        Promise.resolve(
          rows.map((row) =>
            put({ ...row, ...changes, ...bump && { version: Number(row.version) + 1 } })
          ),
        ),
      delete: (row) => Promise.resolve(void writes.set(`${row.id}`, null)),
    };
  }

  return {
    select: async ({ where, orderBy, offset = 0, limit = Infinity }) =>
      (await find(storage, where)).sort(comparator(orderBy)).slice(offset, offset + limit).map(
        copy,
      ),
    count: async (where) => (await find(storage, where)).length,
    write: (work) => storage.transact((reader, writes) => work(writerOn(reader, writes))),
  };
}
