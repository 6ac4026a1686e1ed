import { columnName } from "../../sql/mod.ts";
import {
  type Change,
  combinations,
  isCustomRoleRow,
  KEYS,
  listOf,
  ORDER,
  type Query,
  type Table,
  VALUES,
  valuesOf,
} from "../../storage/mod.ts";
import { IS_CUSTOM_ROLE } from "./migrations.ts";
import {
  type Bind,
  each,
  itemColumns,
  jsonChunks,
  type Statement,
  statement,
} from "./statement.ts";

/* The SQL of the directory's queries and changes. Rows travel as JSON text, in both directions. */

const ARRAYS = ["path", "entities", "roles"];

type Filters = Readonly<Record<string, string | readonly string[] | undefined>>;

const columnsOf = (table: Table) => [...KEYS[table], ...VALUES[table]];
const names = (columns: readonly string[]) =>
  columns.map((column) => columnName(column)).join(", ");

/** A row as a JSON object. */
export function asObject(table: Table, alias = ""): string {
  const pairs = columnsOf(table).map((column) => {
    const name = alias + columnName(column);
    return `'${column}', ${ARRAYS.includes(column) ? `json(${name})` : name}`;
  });
  return `json_object(${pairs.join(", ")})`;
}

/**
 * The index for a filter of grants, and the tests that open it. Left to itself, SQLite prefers the
 * primary key, which spares it a sort but reads every grant on the resource.
 */
function grantIndex(where: Filters): [index: string, test: string] | undefined {
  const all = (column: string, test: (value: string) => boolean = Boolean) =>
    where[column] !== undefined && listOf(where[column]).every(test);
  if (where.resource !== undefined && where.objectId !== undefined) return undefined;
  if (all("action", (action) => isCustomRoleRow({ action }))) {
    return ["grants_of_custom_roles", IS_CUSTOM_ROLE];
  }
  if (all("userId")) return ["grants_by_grantee", "group_id = ''"];
  if (all("groupId")) return ["grants_by_grantee", "user_id = ''"];
  if (all("source")) return ["grants_by_source", "source <> ''"];
}

function columnTest(prefix: string, column: string, values: readonly string[], bind: Bind): string {
  const name = columnName(column);
  if (column === "path") {
    // A group's path holds an id if the group is in that one's subtree, which an index can walk.
    return `id in (with recursive subtree(id) as (
      select * from ${each(bind, values)}
      union select g.id from subtree s cross join ${prefix}groups g on g.parent = s.id
    ) select id from subtree)`;
  }
  if (ARRAYS.includes(column)) {
    return `exists (select 1 from json_each(${name}) where value in ${each(bind, values)})`;
  }
  return values.length === 1 ? `${name} = ${bind(values[0]!)}` : `${name} in ${each(bind, values)}`;
}

/** What follows `from`, up to the end of the `where`. */
function matching(prefix: string, query: Query, bind: Bind): string {
  const { table, search, expiredBy, after, fromUser } = query;
  const where: Record<string, string | readonly string[]> = query.where;
  const tests = Object.entries(where)
    .map(([column, given]) => columnTest(prefix, column, listOf(given), bind));
  const [index, test] = table === "grants" && grantIndex(where) || [];
  if (test) tests.push(test);
  if (search !== undefined) tests.push(`instr(search, ${bind(search)}) > 0`);
  if (expiredBy !== undefined) tests.push(`expires_at <= ${bind(expiredBy)}`);
  if (fromUser) tests.push(`user_id >= ${bind(fromUser)}`);
  if (after) {
    // Leading columns that the filter fixes are left out, so that the rest can start an index scan.
    const order = ORDER[table];
    const free = order.findIndex((column, at) => where[column] !== after[at]);
    const from = free < 0 ? order.length - 1 : free;
    tests.push(`(${names(order.slice(from))}) > (${after.slice(from).map(bind)})`);
  }
  const source = prefix + table + (index ? ` indexed by ${prefix}${index}` : "");
  return `${source} where ${tests.join(" and ") || "1"}`;
}

export function selection(prefix: string, query: Query): Statement {
  const { table, expiredBy, limit = -1 } = query;
  const order = query.fromUser ? "user_id" : names(ORDER[table]);
  return statement((bind) =>
    `select ${asObject(table)} as v from ${matching(prefix, query, bind)}
    order by ${expiredBy === undefined ? order : "expires_at"} limit ${limit}`
  );
}

export function parseRow<R>(text: string): R {
  const row = JSON.parse(text);
  if (row.definition === null) delete row.definition;
  return row;
}

function upserts(prefix: string, table: Table, rows: readonly object[]): Statement[] {
  const columns = columnsOf(table);
  const updates = VALUES[table].map((column) => columnName(column)).map((name) =>
    `${name} = excluded.${name}`
  );
  // Without a `where`, SQLite would take `on conflict` for the start of a join.
  const text = `insert into ${prefix}${table} (${names(columns)})
    select ${itemColumns(columns.length)} from json_each(?1) where 1
    on conflict (${names(KEYS[table])}) do update set ${updates.join(", ")}`;
  return jsonChunks(rows.map((row) => valuesOf(row, columns)))
    .map((chunk) => ({ text, values: [chunk] }));
}

function deletionsByKey(prefix: string, table: Table, keys: readonly string[][]): Statement[] {
  const text = `delete from ${prefix}${table} where (${names(KEYS[table])})
    in (select ${itemColumns(KEYS[table].length)} from json_each(?1))`;
  return jsonChunks(keys).map((chunk) => ({ text, values: [chunk] }));
}

/** The rows that a deletion names, if it names each by its whole key. */
function keysIn(change: Change): string[][] | undefined {
  if ("put" in change) return undefined;
  const key = KEYS[change.table];
  const given = Object.keys(change.delete);
  const isKey = given.length === key.length && key.every((column) => given.includes(column));
  return isKey ? combinations(change.delete, key) : undefined;
}

/** D1 counts statements, so a run of deletions by key becomes one. */
export function changeStatements(prefix: string, changes: readonly Change[]): Statement[] {
  const steps: { change: Change; keys: string[][] | undefined }[] = [];
  for (const change of changes) {
    const [keys, last] = [keysIn(change), steps.at(-1)];
    if (!keys || !last?.keys || last.change.table !== change.table) steps.push({ change, keys });
    else for (const key of keys) last.keys.push(key);
  }
  return steps.flatMap(({ change, keys }) => {
    const { table } = change;
    if ("put" in change) return upserts(prefix, table, change.put);
    if (keys) return deletionsByKey(prefix, table, keys);
    const query = { table, where: change.delete };
    return statement((bind) => `delete from ${matching(prefix, query, bind)}`);
  });
}
