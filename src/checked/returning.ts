/* What a write gives back: the rows of its `returning`, or else what its driver would say. */
import { Column, is, SQL, sql } from "drizzle-orm";
import type { Subject } from "../policy/mod.ts";
import { isRecord } from "../support/mod.ts";
import type { Write } from "./builders.ts";
import type { Values } from "./drizzle.ts";
import type { Site } from "./site.ts";

/** Each leaf of a selection, replaced by what `map` makes of it. */
function mapped(selection: Values, map: (leaf: unknown) => unknown): Values {
  const isLeaf = (value: unknown) => !isRecord(value) || "getSQL" in value;
  return Object.fromEntries(
    Object.entries(selection).map(([name, value]) => [
      name,
      isLeaf(value) ? map(value) : mapped(value as Values, map),
    ]),
  );
}

export class Returning {
  /** The parts of the app's selection that are not the table's own columns. */
  readonly expressions: SQL[] = [];
  readonly #write: Write;
  /** By leaf: a field, or the index of an expression. */
  readonly #sources = new Map<unknown, string | number>();

  constructor(write: Write) {
    this.#write = write;
    const columns = Object.entries(write.target.columns);
    mapped(write.returning ?? {}, (leaf) => {
      const field = is(leaf, Column) ? columns.find(([, one]) => one === leaf)?.[0] : undefined;
      const expression = () =>
        is(leaf, SQL.Aliased) ? leaf.sql : is(leaf, SQL) ? leaf : sql`${leaf}`;
      this.#sources.set(leaf, field ?? this.expressions.push(expression()) - 1);
    });
  }

  /** Each has a name of its own, since D1 gives the rows of a batch as objects. */
  get selection(): Values {
    return Object.fromEntries(this.expressions.map((one, at) => [`~${at}`, one.as(`~${at}`)]));
  }

  /** `reply` has the expressions, and `row` the columns. */
  of(reply: Values, row: Subject, hidden: readonly string[]): Values {
    return mapped(this.#write.returning!, (leaf) => {
      const source = this.#sources.get(leaf)!;
      return typeof source === "number"
        ? reply[`~${source}`]
        : hidden.includes(source)
        ? null
        : row[source];
    });
  }
}

/** The statement always returns its rows, for the journal, so the driver's own summary is made here. */
export function summaryOf({ ground }: Site, { kind }: Write, count: number, lastId = 0): unknown {
  const command = kind.toUpperCase();
  switch (ground.opened.driver) {
    case "postgres.js":
      return Object.assign([], { count, command });
    case "pg":
      return { command, rowCount: count, rows: [], fields: [] };
    case "pglite":
      return { affectedRows: count, rows: [], fields: [] };
    case "d1":
      return { success: true, results: [], meta: { changes: count, last_row_id: lastId } };
    case "libsql":
      return { rowsAffected: count, lastInsertRowid: BigInt(lastId), rows: [], columns: [] };
    default:
      return { changes: count, lastInsertRowid: lastId, rows: [] };
  }
}
