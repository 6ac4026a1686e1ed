import type { Filter } from "../../policy/mod.ts";
import {
  columnName,
  type Described,
  joinedTables,
  namedTables,
  quotePath,
  type SqlOptions,
  toSqlTextOf,
} from "../../sql/mod.ts";
import {
  byId,
  type OpenTable,
  RecordError,
  type RecordTable,
  type Row,
  type Shape,
  storeError,
  type TableBackend,
  type TableWriter,
  toTimeout,
  withDeadline,
} from "../../storage/mod.ts";
import { checkKeys, messageOf, show } from "../../support/mod.ts";
import {
  codeOf,
  type PgClient,
  type PgliteClient,
  type PostgresClient,
  toStoreError,
} from "./client.ts";
import { describe } from "./catalogue.ts";
import { type Driver, writeInTime } from "./driver.ts";
import { driverOf } from "./drivers.ts";
import { recordFilters } from "./record_filters.ts";
import { rowStatements, type RunRows } from "./row_statements.ts";

/** Options of {@linkcode postgresTable}. */
export interface PostgresTableOptions {
  /** Column names by field. Default: the field in snake_case. */
  readonly columns?: Readonly<Record<string, string>>;
  /** By resource: the parents' tables, to join in SQL. Without it, filters use the loaders. */
  readonly tables?: SqlOptions["tables"];
  /** How long a call may take before it fails. Default 10,000. */
  readonly timeoutMs?: number;
}

function toRecordError(error: unknown): unknown {
  const code = codeOf(error);
  const message = messageOf(error);
  if (code === "23505") return new RecordError("duplicate", `Cannot write the row: ${message}`);
  if (code === "23503") return new RecordError("referenced", `Cannot write the row: ${message}`);
  // Too long, out of range, or against a check constraint.
  if (!["22001", "22003", "23514"].includes(code!)) return error;
  return new RecordError("invalid", `Invalid row: ${message}`, [{ field: null, message }]);
}

/** The driver gives `int8` and `numeric` as strings, and a user id as whatever its column is. */
function convert(field: string, value: unknown, kind: ReturnType<Shape["fields"]["get"]>): unknown {
  if (value === null || (kind !== "number" && kind !== "bigint" && kind !== "string")) return value;
  if (Array.isArray(value)) return value.map((item) => convert(field, item, kind));
  if (typeof value === "object") {
    throw storeError(`Cannot read ${show(field)} as a ${kind}: its column is of another type`);
  }
  if (kind !== "number") return kind === "string" ? `${value}` : BigInt(value as string);
  if (typeof value !== "string" || Math.abs(Number(value)) <= Number.MAX_SAFE_INTEGER) {
    return Number(value);
  }
  throw storeError(`Cannot read ${show(field)}: ${value} is too large for a number`);
}

function open(
  db: Driver,
  name: string,
  { columns, tables, timeoutMs }: PostgresTableOptions,
  shape: Shape,
): TableBackend {
  const timeout = toTimeout(timeoutMs);
  const table = quotePath(name);
  const column = (field: string) => quotePath(columnName(field, columns));
  const parents = namedTables(tables ?? {});
  const testOf = recordFilters({ name, columns }, parents, shape);
  let described: Described[] | undefined;
  const fields = [...shape.fields];
  const all = fields.map(([field]) => column(field)).join(", ");

  const call = <T>(work: (expired: () => boolean) => Promise<T>): Promise<T> =>
    withDeadline(timeout, async (expired) => {
      described ??= await describe(db, [name, ...[...parents.values()].map(({ name }) => name)]);
      return await work(expired);
    }).catch((error) => {
      // The table may be missing, or have changed.
      if (codeOf(error)?.startsWith("42") || described?.some(({ columns }) => !columns[0])) {
        described = undefined;
      }
      throw toStoreError(error);
    });

  /** `tail` follows the WHERE clause; `written` has the values of `head`. */
  function run(
    send: RunRows,
    head: string,
    where: Filter | undefined,
    tail: string,
    written: Row = {},
  ): Promise<unknown[][]> {
    const firstParameter = Object.keys(written).length + 1;
    const filter = where &&
      toSqlTextOf<string>(testOf(where, described!), (index) => `$${firstParameter + index}`);
    const text = `${head} ${filter ? `where ${filter.text}` : ""} ${tail}`;
    return send(text, written, filter?.values ?? []);
  }

  const toRow = (values: unknown[]): Row =>
    Object.fromEntries(
      fields.map(([field, kind], at) => [field, convert(field, values[at], kind)]),
    );
  // Hyperdrive never caches a statement that calls now(), and rules decide on these rows.
  const selecting = `select ${all}, now() is null from ${table}`;
  const returning = `returning ${all}`;

  const sender = (on: Driver) => rowStatements(on, shape, selecting);

  const writerOn = (tx: Driver, send = sender(tx)): TableWriter => ({
    async lock(where, limit) {
      const tail = `order by ${column("id")} limit ${limit ?? "all"} for no key update`;
      return (await run(send, selecting, where, tail)).map(toRow);
    },
    // The one mode that excludes itself and no ordinary write; advisory locks fail behind poolers.
    exclusive: async () =>
      void await tx.execute(`lock table ${table} in share update exclusive mode`),
    async insert(row) {
      const names = Object.keys(row);
      const values = names.length > 0
        ? `(${names.map(column)}) values (${names.map((_, index) => `$${index + 1}`)})`
        : "default values";
      const head = `insert into ${table} ${values}`;
      return toRow((await run(send, head, undefined, returning, row))[0]!);
    },
    async update(rows, changes, bump) {
      const sets = Object.keys(changes).map((field, index) => `${column(field)} = $${index + 1}`);
      if (bump) sets.push(`${column("version")} = ${column("version")} + 1`);
      const where = byId(rows.map(({ id }) => `${id}`));
      const found = await run(
        send,
        `update ${table} set ${sets}`,
        where,
        returning,
        changes,
      );
      const updated = new Map(found.map(toRow).map((row) => [row.id, row]));
      if (updated.size !== rows.length) {
        throw storeError(`Postgres did not update every row of ${table}`);
      }
      return rows.map(({ id }) => updated.get(id)!);
    },
    delete: async (row) => void await run(send, `delete from ${table}`, byId([`${row.id}`]), ""),
  });

  return {
    joined: db.joined,
    joinsParents: (filter) => tables !== undefined || !!joinedTables(filter, name),
    select: ({ where, orderBy, offset = 0, limit }) =>
      call(async () => {
        const keys = orderBy.map(({ field, descending }) =>
          column(field) + (descending ? " desc" : "")
        );
        const tail = `${keys.length > 0 ? `order by ${keys}` : ""} limit ${
          limit ?? "all"
        } offset ${offset}`;
        return (await run(sender(db), selecting, where, tail)).map(toRow);
      }),
    count: (where) =>
      call(async () =>
        Number((await run(sender(db), `select count(*), now() from ${table}`, where, ""))[0]![0])
      ),
    write: (work) =>
      call((expired) =>
        writeInTime(db, timeout, expired, (tx) => work(writerOn(tx)))
          .catch((error) => Promise.reject(toRecordError(error)))
      ),
  };
}

/** One of the app's own tables, such as `"products"` or `"shop.products"`, for `createRecords`. */
export function postgresTable(
  client: PostgresClient | PgClient | PgliteClient,
  name: string,
  options: PostgresTableOptions = {},
): RecordTable {
  const db = driverOf(client);
  checkKeys(options, ["columns", "tables", "timeoutMs"], "open a Postgres table");
  quotePath(name);
  return { "~table": ((shape) => open(db, name, options, shape)) satisfies OpenTable };
}
