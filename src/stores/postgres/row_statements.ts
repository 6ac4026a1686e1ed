/* Runs statements on a table of the app's, whose columns can be of any type. */
import type { Row, Shape } from "../../storage/mod.ts";
import { inferred, isPostgresJs, type PostgresClient } from "./client.ts";
import { fromText, toColumnText } from "./column_text.ts";
import type { Driver } from "./driver.ts";
import { proven } from "./proof.ts";

/**
 * Runs a statement. Its first parameters are the values of `written`, and the rest are `filter`.
 * What it returns starts with the shape's fields, in order.
 */
export type RunRows = (
  text: string,
  written: Row,
  filter: readonly string[],
) => Promise<unknown[][]>;

interface PostgresJs4 extends PostgresClient {
  unsafe(text: string, values: unknown[]): {
    readonly handler?: { readonly options?: { serializers?: Record<number, unknown> } };
    transform(on: false): { values(): Promise<unknown[][]> };
  };
}

const JSONB = 3802;
const TIMESTAMPTZ = 1184;

function isPostgresJs4(client: object): client is PostgresJs4 {
  return isPostgresJs(client) && "batch" in client;
}

/** Drizzle has the client pass dates and JSON on as they are, and converts them itself. */
function isUnderDrizzle(client: PostgresJs4): boolean {
  // A transaction has no `options`, but its queries do. This one is never sent.
  const { serializers } = client.unsafe("", []).handler?.options ?? {};
  return serializers?.[JSONB] !== undefined && serializers[JSONB] === serializers[TIMESTAMPTZ];
}

/** `selecting` selects the shape's fields. The result lasts for one read or one transaction. */
export function rowStatements(db: Driver, shape: Shape, selecting: string): RunRows {
  const { client } = db;
  if (isPostgresJs4(client) && !isUnderDrizzle(client)) {
    // It reads and writes every type well, also those that the app has taught it.
    return (text, written, filter) => {
      const values = Object.values(written);
      return proven(text, values.length + filter.length, (text, more) =>
        client.unsafe(text, [
          ...values,
          ...[...filter, ...more].map((value) => inferred(client, value)),
        ]).transform(false).values());
    };
  }
  const fields = [...shape.fields.keys()];
  let known: readonly number[] | undefined;
  return async (text, written, filter) => {
    const values: (string | null)[] = [];
    for (const [field, value] of Object.entries(written)) {
      known ??= (await db.raw(`${selecting} limit 0`, [])).types;
      values.push(toColumnText(value, known[fields.indexOf(field)]!));
    }
    const { rows, types } = await db.raw(text, [...values, ...filter]);
    if (text.startsWith(selecting)) known = types;
    return rows.map((row) =>
      row.map((value, at) => fromText(value, types[at]!, shape.lists.has(fields[at]!)))
    );
  };
}
