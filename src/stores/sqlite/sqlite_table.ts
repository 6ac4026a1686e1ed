import { type Fragment, joinedTables, quotePath } from "../../sql/mod.ts";
import {
  type OpenTable,
  pastDeadline,
  RecordError,
  type RecordTable,
  type Row,
  storeError,
  type TableWriter,
} from "../../storage/mod.ts";
import { checkKeys, PosternError } from "../../support/mod.ts";
import { describe } from "./catalogue.ts";
import type { SqliteTypes } from "./column_types.ts";
import { type Driver, type SqliteClient, sqliteError } from "./driver.ts";
import { unreadable } from "./field_codec.ts";
import { openDriver } from "./open_driver.ts";
import { untilCommitted } from "./retrying.ts";
import { toStatement } from "./statement.ts";
import { stillFinds, TableSql } from "./table_sql.ts";
import type { SqliteParentTable } from "./to_sql.ts";

/** Options of {@linkcode sqliteTable}. */
export interface SqliteTableOptions {
  /** Column names by field. Default: the field in snake_case. */
  readonly columns?: Readonly<Record<string, string>>;
  /** What the columns hold, by field. Default: what the schema says, with dates as `"iso"`. */
  readonly types?: SqliteTypes;
  /** By resource: the parents' tables, to join in SQL. Without it, filters use the loaders. */
  readonly tables?: Readonly<Record<string, string | SqliteParentTable>>;
  /** How long a call may take before it fails. Default 10,000. */
  readonly timeoutMs?: number;
}

function tableFault(error: unknown, sql: TableSql): PosternError {
  if (error instanceof PosternError) return error;
  const field = sql.faultyField(error);
  if (field) return unreadable(field);
  const [message, constraint] =
    /(UNIQUE|FOREIGN KEY|CHECK) constraint failed.*?(?=: SQLITE_|$)/s.exec(`${error}`) ?? [];
  if (!message) return sqliteError(error);
  if (constraint === "CHECK") {
    return new RecordError("invalid", `Invalid row: ${message}`, [{ field: null, message }]);
  }
  const reason = constraint === "UNIQUE" ? "duplicate" : "referenced";
  return new RecordError(reason, `Cannot write the row: ${message}`);
}

/**
 * One try at a write. Nothing is locked: the changes are kept back, and go in one batch behind
 * statements that repeat each read and fail if it finds anything else.
 */
async function tryWrite<T>(
  driver: Driver,
  sql: TableSql,
  work: (writer: TableWriter) => Promise<T>,
  expired: () => boolean,
): Promise<T> {
  const guards: Fragment[] = [];
  /** Each with the rows that were handed out for it, to be completed from its reply. */
  const writes: [Fragment, Row[]][] = [];
  const keep = (write: Fragment, rows: Row[]) => (writes.push([write, rows]), rows);
  const result = await work({
    async lock(where, limit) {
      const query = sql.select({ where, orderBy: [{ field: "id", descending: false }], limit });
      const [rows] = await driver.read([toStatement(query)]);
      guards.push(...stillFinds(query, rows!));
      return rows!.map((text) => sql.toRow(text));
    },
    // Two that both found nothing cannot both commit.
    exclusive: () => Promise.resolve(),
    insert: (row) => Promise.resolve(keep(sql.insert(row), [{ ...row }])[0]!),
    update: (rows, changes, bump) =>
      Promise.resolve(
        keep(sql.update(rows, changes, bump), rows.map((row) => ({ ...row, ...changes }))),
      ),
    delete: (row) => Promise.resolve(void keep(sql.delete(row), [])),
  });
  if (writes.length === 0) return result;
  if (expired()) throw pastDeadline();
  const replies = await driver.write([...guards, ...writes.map(([one]) => one)].map(toStatement));
  writes.forEach(([, rows], at) => {
    const stored = replies[guards.length + at]!.map((text) => sql.toRow(text));
    if (stored.length !== rows.length) throw storeError("SQLite did not write every row");
    const withId = new Map(stored.map((row) => [row.id, row]));
    for (const row of rows) Object.assign(row, rows.length > 1 ? withId.get(row.id) : stored[0]);
  });
  return result;
}

/** One of the app's own tables, such as `"products"`, for `createRecords`. */
export function sqliteTable(
  db: SqliteClient,
  name: string,
  options: SqliteTableOptions = {},
): RecordTable {
  checkKeys(options, ["columns", "types", "tables", "timeoutMs"], "open a SQLite table");
  const driver = openDriver(db, options.timeoutMs);
  const table = quotePath(name);
  const open: OpenTable = (shape) => {
    const sql = new TableSql(name, options, shape);
    const fail = (error: unknown) => Promise.reject(tableFault(error, sql));
    const learn = () => sql.learn(async () => (await describe(driver, [name]).catch(fail))[0]!);
    const read = async (query: () => Fragment) => {
      await learn();
      return await driver.read([toStatement(query())]).then(([rows]) => rows!, fail);
    };
    return {
      joined: driver.joined,
      joinsParents: (filter) => options.tables !== undefined || !!joinedTables(filter, name),
      select: async (selection) =>
        (await read(() => sql.select(selection))).map((row) => sql.toRow(row)),
      count: async (where) => Number((await read(() => sql.count(where)))[0]),
      async write(work) {
        await learn();
        return await untilCommitted(
          driver,
          table,
          (_, expired) => tryWrite(driver, sql, work, expired),
        )
          .catch(fail);
      },
    };
  };
  return { "~table": open };
}
