/* The SQL of the directory's queries and changes. Rows travel as JSON text, in both directions. */
import {
  type Change,
  isCustomRoleRow,
  joined,
  KEYS,
  listOf,
  ORDER,
  type Query,
  type Rows,
  type Table,
  VALUES,
  valuesOf,
  type Where,
} from "../../storage/mod.ts";
import { compareText } from "../../support/mod.ts";
import { Parameters, snakeCase } from "./client.ts";
import type { Driver } from "./driver.ts";
import { IS_CUSTOM_ROLE } from "./functions.ts";
import { checkVersion, VERSION } from "./version.ts";

const ARRAYS = ["path", "entities", "roles"];

function names(columns: readonly string[], prefix = ""): string {
  return columns.map((column) => prefix + snakeCase(column)).join(", ");
}

export function instant(time: number): string {
  return new Date(time).toISOString();
}

/** Runs a query of one JSON column, and checks the format in the same round trip. */
export async function selectJson<T>(
  db: Driver,
  schema: string,
  query: string,
  parameters: Parameters,
): Promise<T[]> {
  // Hyperdrive never caches a statement that calls now().
  const [row] = await db.execute(
    `select ${VERSION}, to_json(array(${query}))::text, now() from ${schema}.state`,
    parameters.values,
  );
  checkVersion(row);
  return JSON.parse(row![2]!);
}

function conditions(query: Query, parameters: Parameters): string {
  const tests = Object.entries(query.where as Record<string, string | string[]>).map(
    ([column, given]) => {
      const name = snakeCase(column);
      const value = given.length === 1 ? given[0]! : given;
      if (ARRAYS.includes(column)) return `${name} && ${parameters.add([value].flat())}`;
      const parameter = parameters.add(value);
      return typeof value === "string" ? `${name} = ${parameter}` : `${name} = any(${parameter})`;
    },
  );
  const { search, expiredBy, after, fromUser, where } = query;
  const actions = (where as Where<"grants">).action;
  if (actions && listOf(actions).every((action) => isCustomRoleRow({ action }))) {
    tests.push(IS_CUSTOM_ROLE);
  }
  if (search !== undefined) tests.push(`strpos(search, ${parameters.add(search)}) > 0`);
  if (expiredBy !== undefined) {
    tests.push(`expires_at <= ${parameters.add(instant(expiredBy))}::timestamptz`);
  }
  if (fromUser) tests.push(`user_id >= ${parameters.add(fromUser)}`);
  if (after) {
    tests.push(`(${names(ORDER[query.table])}) > (${after.map((part) => parameters.add(part))})`);
  }
  return tests.join(" and ") || "true";
}

export function select<T extends Table>(
  db: Driver,
  schema: string,
  query: Query<T>,
): Promise<Rows[T][]> {
  const { table, limit = "all" } = query;
  const parameters = new Parameters();
  const fields = [...KEYS[table], ...VALUES[table]].map((column) =>
    `'${column}', ${
      column === "expiresAt" ? "extract(epoch from expires_at) * 1000" : snakeCase(column)
    }`
  );
  const order = query.fromUser ? "user_id" : names(ORDER[table]);
  const text = `select json_build_object(${fields}) from ${schema}.${table}
    where ${conditions(query as Query, parameters)}
    order by ${query.expiredBy === undefined ? order : "expires_at"} limit ${limit}`;
  return selectJson(db, schema, text, parameters);
}

export async function apply(db: Driver, schema: string, change: Change): Promise<void> {
  const { table } = change;
  const target = `${schema}.${table}`;
  if ("delete" in change) {
    const parameters = new Parameters();
    const where = conditions({ table, where: change.delete }, parameters);
    await db.execute(`delete from ${target} where ${where}`, parameters.values);
    return;
  }
  if (change.put.length === 0) return;
  // In key order, so that two bulk writes of the same rows cannot deadlock.
  const rows = change.put
    .map((row) => [joined(valuesOf(row, KEYS[table])), row] as const)
    .sort(([a], [b]) => compareText(a, b))
    .map(([, row]) =>
      Object.fromEntries(
        Object.entries(row).map(([column, value]) => [
          snakeCase(column),
          typeof value === "number" ? instant(value) : value,
        ]),
      )
    );
  const columns = names([...KEYS[table], ...VALUES[table]]);
  await db.execute(
    `insert into ${target} (${columns})
    select ${columns} from json_populate_recordset(null::${target}, $1::json)
    on conflict (${names(KEYS[table])})
    do update set (${names(VALUES[table])}) = row(${names(VALUES[table], "excluded.")})`,
    [JSON.stringify(rows)],
  );
}
