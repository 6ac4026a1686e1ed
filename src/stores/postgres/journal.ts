import {
  ENTRY_COLUMNS,
  type EntryRow,
  type JournalBackend,
  placesOf,
  type SealRow,
  type StoredEntry,
} from "../../storage/mod.ts";
import { exceedsBytes, isStorable } from "../../support/mod.ts";
import { Parameters, snakeCase } from "./client.ts";
import { type Driver, inTurn } from "./driver.ts";
import { instant, selectJson } from "./tables.ts";
import { checkVersion, IS_CURRENT, VERSION } from "./version.ts";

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
  db: Driver,
  schema: string,
  steps: string,
  values: readonly string[],
  prepare = false,
): Promise<number> {
  const [row] = await db.execute(
    `with current as (select from ${schema}.state where ${IS_CURRENT}), ${steps}
    select ${VERSION}, (select count(*) from changed)::text from ${schema}.state`,
    values,
    prepare,
  );
  checkVersion(row);
  return Number(row![2]);
}

/** An id in the app's rows can be any text. One that no query could name must not cost the entry. */
function indexedPlaces(row: EntryRow): string[] {
  return placesOf(row).filter((place) => isStorable(place) && !exceedsBytes(place, 1024));
}

export async function append(
  db: Driver,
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
  let steps = `changed as (
    insert into ${schema}.journal (${COLUMNS})
    select ${items} from current, jsonb_array_elements($1::jsonb) item
    on conflict (id) do nothing returning id, at
  )`;
  const parameters = [JSON.stringify(values)];
  const places = rows.map((row) => [row.id, indexedPlaces(row)] as const)
    .filter(([, places]) => places.length > 0);
  if (places.length > 0) {
    parameters.push(JSON.stringify(Object.fromEntries(places)));
    // The subquery keeps the server from parsing the parameter again for each row.
    steps += `, placed as (
      insert into ${schema}.journal_places (place, at, id)
      select place, at, id from changed, jsonb_array_elements_text((select $2::jsonb)->id) place
    )`;
  }
  await change(db, schema, steps, parameters, true);
}

export function postgresJournal(db: Driver, schema: string, call: Call): JournalBackend {
  const entries = (tail: (parameters: Parameters) => string): Promise<StoredEntry[]> => {
    const parameters = new Parameters();
    const query = `select ${AS_JSON} from ${schema}.journal ${tail(parameters)}`;
    return call(() => selectJson(db, schema, query, parameters));
  };

  return {
    // In turn, or a write that fails at the same time would take these entries back with its own.
    append: (rows) =>
      call(() => db.joined ? inTurn(db, () => append(db, schema, rows)) : append(db, schema, rows)),
    find: ({ where, search, within, from, before, limit }) =>
      entries((parameters) => {
        const time = (at: number) => `${parameters.add(instant(at))}::timestamptz`;
        const tests = Object.entries(where)
          .map(([column, value]) => `${snakeCase(column)} = ${parameters.add(value)}`);
        if (search !== undefined) tests.push(`strpos(search, ${parameters.add(search)}) > 0`);
        if (from !== undefined) tests.push(`at >= ${time(from)}`);
        if (before) tests.push(`(at, id) < (${time(before[0])}, ${parameters.add(before[1])})`);
        if (within !== undefined) tests.push(`place = ${parameters.add(within)}`);
        return `${within === undefined ? "" : `join ${schema}.journal_places using (at, id)`}
          where ${tests.join(" and ") || "true"} order by at desc, id desc limit ${limit}`;
      }),
    get: (ids) => entries((parameters) => `where id = any(${parameters.add(ids)})`),
    unsealed: (limit) => entries(() => `where seal = 0 order by at, id limit ${limit}`),
    async seal(from) {
      const parameters = new Parameters();
      const tail = from === "last"
        ? "order by number desc"
        : `where number >= ${parameters.add(`${from}`)}::int8 order by number`;
      const query = `select to_json(seals) from ${schema}.seals ${tail} limit 1`;
      return (await call(() => selectJson<SealRow>(db, schema, query, parameters)))[0];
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
      return await call(() => change(db, schema, steps, parameters.values)) > 0;
    },
    async removeSeal(number) {
      const steps = `changed as (
        delete from ${schema}.seals using current where number = $1::int8 returning 1
      )`;
      await call(() => change(db, schema, steps, [`${number}`]));
    },
    removeBefore(at, limit) {
      // Rows are locked in the same order as by a seal, so that the two cannot deadlock.
      const steps = `changed as (
        delete from ${schema}.journal using current where id = any(array(
          select id from ${schema}.journal where at < $1::timestamptz
          order by at, id limit ${limit} for update
        )) returning 1
      )`;
      return call(() => change(db, schema, steps, [instant(at)]));
    },
  };
}
