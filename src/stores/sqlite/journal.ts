import { columnName } from "../../sql/mod.ts";
import {
  ENTRY_COLUMNS,
  type EntryQuery,
  type EntryRow,
  type JournalBackend,
  placesOf,
  type SealRow,
  type StoredEntry,
  valuesOf,
} from "../../storage/mod.ts";
import type { Site } from "./site.ts";
import {
  type Bind,
  each,
  itemColumns,
  jsonChunks,
  type Statement,
  statement,
} from "./statement.ts";

const entryObject = () =>
  `json_object(${
    [...ENTRY_COLUMNS, "seal"].map((column) => `'${column}', j.${columnName(column)}`)
  })`;

function placesIn(rows: readonly EntryRow[]): unknown[][] {
  return rows.flatMap((row) => placesOf(row).map((place) => [place, row.at, row.id]));
}

export function appendStatements(p: string, given: readonly EntryRow[]): Statement[] {
  const seen = new Set<string>();
  const rows = given.filter(({ id }) => !seen.has(id) && seen.add(id));
  // The places go first, while it can still be told which entries are new.
  const placing = `insert or ignore into ${p}journal_places (place, at, id)
    select ${itemColumns(3)} from json_each(?1) item
    where not exists (select 1 from ${p}journal j where j.id = item.value ->> 2)`;
  const adding = `insert into ${p}journal (${ENTRY_COLUMNS.map((column) => columnName(column))})
    select ${itemColumns(ENTRY_COLUMNS.length)} from json_each(?1) where 1
    on conflict (id) do nothing`;
  return [
    ...jsonChunks(placesIn(rows)).map((chunk) => ({ text: placing, values: [chunk] })),
    ...jsonChunks(rows.map((row) => valuesOf(row, ENTRY_COLUMNS)))
      .map((chunk) => ({ text: adding, values: [chunk] })),
  ];
}

export function entryQuery(p: string, query: EntryQuery): Statement {
  const { where, search, within, from, before, limit } = query;
  return statement((bind) => {
    const tests = Object.entries(where)
      .map(([column, value]) => `j.${columnName(column)} = ${bind(value)}`);
    // One object's history is shorter than its tenant's, so its own index leads.
    const byPlace = within !== undefined && !(where.resource && where.objectId);
    const [at, id] = byPlace ? ["p.at", "p.id"] : ["j.at", "j.id"];
    const [journal, places] = [`${p}journal j`, `${p}journal_places p`];
    const source = within === undefined
      ? journal
      : (byPlace ? [places, journal] : [journal, places]).join(" cross join ");
    if (within !== undefined) {
      tests.push(`p.place = ${bind(within)} and p.at = j.at and p.id = j.id`);
    }
    if (search !== undefined) tests.push(`instr(j.search, ${bind(search)}) > 0`);
    if (from !== undefined) tests.push(`${at} >= ${bind(from)}`);
    if (before) tests.push(`(${at}, ${id}) < (${before.map(bind)})`);
    return `select ${entryObject()} as v from ${source} where ${tests.join(" and ") || "1"}
      order by ${at} desc, ${id} desc limit ${limit}`;
  });
}

export function sqliteJournal({ prefix: p, select, change }: Site): JournalBackend {
  const entries = (tail: (bind: Bind) => string) =>
    select<StoredEntry>(
      statement((bind) => `select ${entryObject()} as v from ${p}journal j where ${tail(bind)}`),
    );
  return {
    async append(rows) {
      if (rows.length > 0) await change(appendStatements(p, rows));
    },
    find: (query) => select(entryQuery(p, query)),
    get: (ids) => entries((bind) => `id in ${each(bind, ids)}`),
    unsealed: (limit) => entries(() => `seal = 0 order by at, id limit ${limit}`),
    async seal(from) {
      const [seal] = await select<SealRow>(
        statement((bind) =>
          `select json_object('number', number, 'body', body, 'mac', mac) as v from ${p}seals
        ${
            from === "last"
              ? "order by number desc"
              : `where number >= ${bind(from)} order by number`
          }
        limit 1`
        ),
      );
      return seal;
    },
    async addSeal({ number, body, mac }, rows) {
      const isNext = (bind: Bind) =>
        `(select coalesce(max(number), 0) + 1 from ${p}seals) = ${bind(number)}`;
      const added = await change([
        statement((bind) =>
          `update ${p}journal set seal = ${bind(number)}
          where id in ${each(bind, rows.map(({ id }) => id))} and ${isNext(bind)}`
        ),
        statement((bind) =>
          `insert into ${p}seals (number, body, mac) select ${[number, body, mac].map(bind)}
          where ${isNext(bind)} returning '' as v`
        ),
      ]);
      return added.length > 0;
    },
    async removeSeal(number) {
      await change([statement((bind) => `delete from ${p}seals where number = ${bind(number)}`)]);
    },
    async removeBefore(at, limit) {
      // An index of places by entry would cost D1 a row for each place of each entry.
      const oldest = await entries((bind) => `at < ${bind(at)} order by at, id limit ${limit}`);
      if (oldest.length === 0) return 0;
      const unplacing = `delete from ${p}journal_places
        where (place, at, id) in (select ${itemColumns(3)} from json_each(?1))`;
      const removed = await change([
        ...jsonChunks(placesIn(oldest)).map((chunk) => ({ text: unplacing, values: [chunk] })),
        statement((bind) =>
          `delete from ${p}journal where id in ${
            each(bind, oldest.map(({ id }) => id))
          } returning '' as v`
        ),
      ]);
      return removed.length;
    },
  };
}
