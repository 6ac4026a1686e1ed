/* PGlite has one connection. Its own lock holds other callers back while a transaction is open. */
import { invalid } from "../../support/mod.ts";
import type { PgliteClient } from "./client.ts";
import type { Driver, RawResult } from "./driver.ts";
import { underSavepoint } from "./pg.ts";

interface Result {
  readonly rows: (string | null)[][];
  readonly fields: readonly { readonly dataTypeID: number }[];
}

/** A transaction has no `transaction`. */
interface Pglite extends PgliteClient {
  query(text: string, values?: readonly unknown[], options?: object): Promise<Result>;
  exec(text: string, options?: object): Promise<Result[]>;
  transaction?<T>(work: (tx: Pglite) => Promise<T>): Promise<T>;
}

/** Whatever the type, its values go and come as text. */
const AS_TEXT = /* @__PURE__ */ new Proxy({}, { get: () => (text: string) => text });
const OPTIONS = { rowMode: "array", parsers: AS_TEXT, serializers: AS_TEXT };

function toRaw({ rows, fields }: Result): RawResult {
  if (rows.some((row) => row.some((value) => value !== null && typeof value !== "string"))) {
    throw invalid(
      "Cannot use this PGlite, which parses values when asked not to: use 0.6 or later",
    );
  }
  return { rows, types: fields.map(({ dataTypeID }) => dataTypeID) };
}

export function pgliteDriver(client: PgliteClient): Driver {
  const db = client as Pglite;
  const driver: Driver = {
    client,
    joined: !db.transaction,
    embedded: true,
    async execute(text, values = []) {
      const result = values.length > 0
        ? await db.query(text, values, OPTIONS)
        : (await db.exec(text, OPTIONS)).at(-1)!;
      return toRaw(result).rows as string[][];
    },
    raw: async (text, values) => toRaw(await db.query(text, values, OPTIONS)),
    begin: (_, work) =>
      db.transaction?.((tx) => work(pgliteDriver(tx))) ?? underSavepoint(driver, work),
  };
  return driver;
}
