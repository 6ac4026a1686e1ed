import {
  ENTRY_COLUMNS,
  type EntryRow,
  type JournalBackend,
  type SealRow,
  type StoredEntry,
} from "../../storage/mod.ts";
import { execute, Parameters, type PostgresClient, snakeCase } from "./client.ts";
import { FORMAT } from "./migrations.ts";
import { checkFormat, instant, selectJson } from "./tables.ts";

/** Runs a call under the store's deadline, and turns its failure into the store's kind of error. */
export type Call = <T>(work: () => Promise<T>) => Promise<T>;

const COLUMNS = ENTRY_COLUMNS.map(snakeCase);
const AS_JSON = `json_build_object('seal', seal, ${
  ENTRY_COLUMNS.map((column) =>
    `'${column}', ${column === "at" ? "extract(epoch from at) * 1000" : snakeCase(column)}`
  )
})`;

/** Runs writes that take effect only on the current format, and counts the rows of the last. */
async function change(
  sql: PostgresClient,
  schema: string,
  steps: string,
  values: readonly string[],
  prepare = false,
): Promise<number> {
  const [row] = await execute(
    sql,
    `with current as (select from ${schema}.state where format = ${FORMAT}), ${steps}
    select format::text, (select count(*) from changed)::text from ${schema}.state`,
    values,
    prepare,
  );
  checkFormat(row?.[0]);
  return Number(row![1]);
}

export async function append(
  sql: PostgresClient,
  schema: string,
  rows: readonly EntryRow[],
): Promise<void> {
  if (rows.length === 0) return;
  const values = rows.map((row) =>
    ENTRY_COLUMNS.map((name) => name === "at" ? instant(row.at) : row[name])
  );
  const items = COLUMNS.map((name, index) =>
    `(item->>${index})${name === "at" ? "::timestamptz" : ""}`
  );
  const steps = `changed as (
    insert into ${schema}.journal (${COLUMNS})
    select ${items} from current, jsonb_array_elements($1::jsonb) item
    on conflict (id) do nothing returning 1
  )`;
  await change(sql, schema, steps, [JSON.stringify(values)], true);
}

export function postgresJournal(sql: PostgresClient, schema: string, call: Call): JournalBackend {
  const entries = (tail: (parameters: Parameters) => string): Promise<StoredEntry[]> => {
    const parameters = new Parameters();
    const query = `select ${AS_JSON} from ${schema}.journal where ${tail(parameters)}`;
    return call(() => selectJson(sql, schema, query, parameters));
  };

  return {
    append: (rows) => call(() => append(sql, schema, rows)),
    find: ({ where, search, from, before, limit }) =>
      entries((parameters) => {
        const time = (at: number) => `${parameters.add(instant(at))}::timestamptz`;
        const tests = Object.entries(where)
          .map(([column, value]) => `${snakeCase(column)} = ${parameters.add(value)}`);
        if (search !== undefined) tests.push(`strpos(search, ${parameters.add(search)}) > 0`);
        if (from !== undefined) tests.push(`at >= ${time(from)}`);
        if (before) tests.push(`(at, id) < (${time(before[0])}, ${parameters.add(before[1])})`);
        return `${tests.join(" and ") || "true"} order by at desc, id desc limit ${limit}`;
      }),
    get: (ids) => entries((parameters) => `id = any(${parameters.add(ids)})`),
    unsealed: (limit) => entries(() => `seal = 0 order by at, id limit ${limit}`),
    async seal(from) {
      const parameters = new Parameters();
      const tail = from === "last"
        ? "order by number desc"
        : `where number >= ${parameters.add(`${from}`)}::int8 order by number`;
      const query = `select to_json(seals) from ${schema}.seals ${tail} limit 1`;
      return (await call(() => selectJson<SealRow>(sql, schema, query, parameters)))[0];
    },
    async addSeal({ number, body, mac }, rows) {
      const parameters = new Parameters();
      // Bound, since the client remembers each distinct statement.
      const next = `${parameters.add(`${number}`)}::int`;
      const steps = `changed as (
        insert into ${schema}.seals
        select ${next}, ${parameters.add(body)}, ${parameters.add(mac)} from current
        where (select coalesce(max(number), 0) from ${schema}.seals) = ${next} - 1
        on conflict do nothing returning 1
      ), marked as (
        update ${schema}.journal set seal = ${next} where exists (table changed) and id in (
          select id from ${schema}.journal
          where id = any(${parameters.add(rows.map(({ id }) => id))}) and exists (table changed)
          order by at, id for update
        )
      )`;
      return await call(() => change(sql, schema, steps, parameters.values)) > 0;
    },
    async removeSeal(number) {
      const steps = `changed as (
        delete from ${schema}.seals using current where number = $1::int8 returning 1
      )`;
      await call(() => change(sql, schema, steps, [`${number}`]));
    },
    removeBefore(at, limit) {
      // Rows are locked in the same order as by a seal, so that the two cannot deadlock.
      const steps = `changed as (
        delete from ${schema}.journal using current where id = any(array(
          select id from ${schema}.journal where at < $1::timestamptz
          order by at, id limit ${limit} for update
        )) returning 1
      )`;
      return call(() => change(sql, schema, steps, [instant(at)]));
    },
  };
}
