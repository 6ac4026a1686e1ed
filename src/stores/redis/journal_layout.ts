/*
 * Each entry is a hash with its row and its seal's number. Sorted sets with equal scores list
 * entries by position: the time, padded so that text order is time order, and then the id.
 */
import { type EntryQuery, type EntryRow, placesOf } from "../../storage/mod.ts";
import type { Connection } from "./connection.ts";
import { ADD_ALL, type Command } from "./session.ts";

export const TIME_DIGITS = 15;

/** A query uses the first index that it can. */
const INDEXES: readonly (readonly [string, readonly (keyof EntryQuery["where"])[]])[] = [
  ["object", ["resource", "objectId"]],
  ["user", ["userId"]],
  ["action", ["action"]],
  ["resource", ["resource"]],
  ["all", []],
];

export function positionOf(at: number, id: string): string {
  return `${at}`.padStart(TIME_DIGITS, "0") + id;
}

/** The sets that list such entries, the most selective first. */
function columnSets(connection: Connection, values: EntryQuery["where"]): string[] {
  return INDEXES.filter(([, columns]) => columns.every((column) => values[column]))
    .map(([name, columns]) => connection.key(`journal:${name}`, ...columns.map((c) => values[c]!)));
}

export function placeSet(connection: Connection, place: string): string {
  return connection.key("journal:within", place);
}

/** The one set that a query walks. */
export function indexFor(connection: Connection, { where, within }: EntryQuery): string {
  return within === undefined || (where.resource && where.objectId)
    ? columnSets(connection, where)[0]!
    : placeSet(connection, within);
}

/** The sets in which queries look for an entry. The last lists all entries. */
export function setsOf(connection: Connection, row: EntryRow): string[] {
  return [
    ...placesOf(row).map((place) => placeSet(connection, place)),
    ...columnSets(connection, row),
  ];
}

export function listsOf(connection: Connection, row: EntryRow): string[] {
  return [...setsOf(connection, row), connection.key("journal:unsealed")];
}

/**
 * Notes when each place last had an entry. An older release purges entries and leaves them in their
 * places' sets, and this is how a later purge finds those sets.
 */
export function placeCommands(connection: Connection, rows: readonly EntryRow[]): Command[] {
  const latest = new Map(rows.flatMap((row) => placesOf(row).map((place) => [place, row.at])));
  return [...latest].map((
    [place, at],
  ) => ["ZADD", connection.key("journal:places"), `${at}`, place]);
}

/** The commands that store an entry, and list it. */
export function entryCommands(
  connection: Connection,
  row: EntryRow,
): { write: Command; additions: Command[] } {
  const key = connection.key("journal:entry", row.id);
  return {
    write: ["HSET", key, "row", JSON.stringify(row), "seal", "0"],
    additions: listsOf(connection, row).map((
      set,
    ) => ["ZADD", set, "0", positionOf(row.at, row.id)]),
  };
}

/*
 * Stores the entries that are not there yet. KEYS are the entries', the sets' and the places'; ARGV
 * has, for each entry, its row, its position, and the indexes of its sets; then the arguments of
 * `placeCommands`; and last the number of entries.
 */
const APPEND = `${ADD_ALL}
local count, BATCH = tonumber(table.remove(ARGV)), 100
local fresh, batches, open = {}, {}, {}
for first = 1, count, BATCH do
  local last = math.min(first + BATCH - 1, count)
  local stored = redis.call('EXISTS', unpack(KEYS, first + 1, last + 1))
  for i = first, last do
    if stored == 0 or (first < last and redis.call('EXISTS', KEYS[i + 1]) == 0) then
      fresh[#fresh + 1] = i
      for index in string.gmatch(ARGV[i * 3], '%d+') do
        if not open[index] or #open[index] > BATCH * 2 then
          open[index] = { 'ZADD', KEYS[tonumber(index)] }
          batches[#batches + 1] = open[index]
        end
        table.insert(open[index], '0')
        table.insert(open[index], ARGV[i * 3 - 1])
      end
    end
  end
end
for first = count * 3 + 1, #ARGV, BATCH * 2 do
  local last = math.min(first + BATCH * 2 - 1, #ARGV)
  batches[#batches + 1] = { 'ZADD', KEYS[#KEYS], unpack(ARGV, first, last) }
end
addAll(batches)
for _, i in ipairs(fresh) do redis.call('HSET', KEYS[i + 1], 'row', ARGV[i * 3 - 2], 'seal', '0') end
return reply({})
`;

export async function append(connection: Connection, given: readonly EntryRow[]): Promise<void> {
  const ids = new Set<string>();
  const rows = given.filter(({ id }) => !ids.has(id) && ids.add(id));
  const sets = new Map<string, number>();
  const args = rows.flatMap((row) => [
    JSON.stringify(row),
    positionOf(row.at, row.id),
    listsOf(connection, row)
      .map((set) => sets.get(set) ?? sets.set(set, rows.length + sets.size + 2).get(set)).join(" "),
  ]);
  const keys = rows.map(({ id }) => connection.key("journal:entry", id));
  const places = placeCommands(connection, rows);
  await connection.run(
    APPEND,
    [...keys, ...sets.keys(), ...places[0] ? [places[0][1]] : []],
    [...args, ...places.flatMap((command) => command.slice(2)), `${rows.length}`],
    0,
  );
}
