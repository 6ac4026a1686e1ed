/*
 * Each entry is a hash with its row and its seal's number. Sorted sets with equal scores list
 * entries by position: the time, padded so that text order is time order, and then the id.
 */
import {
  entryMatcher,
  type EntryQuery,
  type EntryRow,
  type JournalBackend,
  type SealRow,
  type StoredEntry,
} from "../../storage/mod.ts";
import type { Connection } from "./connection.ts";
import { ADD_ALL, chunks, type Command, Session, transact } from "./session.ts";

const TIME_DIGITS = 15;
const MAX_STRIDE = 500;

/** A query uses the first index that it can. */
const INDEXES: readonly (readonly [string, readonly (keyof EntryQuery["where"])[]])[] = [
  ["object", ["resource", "objectId"]],
  ["user", ["userId"]],
  ["action", ["action"]],
  ["resource", ["resource"]],
  ["all", []],
];

function positionOf(at: number, id: string): string {
  return `${at}`.padStart(TIME_DIGITS, "0") + id;
}

/** The sets that list such entries, the most selective first. */
function setsOf(connection: Connection, values: EntryQuery["where"]): string[] {
  return INDEXES.filter(([, columns]) => columns.every((column) => values[column]))
    .map(([name, columns]) => connection.key(`journal:${name}`, ...columns.map((c) => values[c]!)));
}

function listsOf(connection: Connection, row: EntryRow): string[] {
  return [...setsOf(connection, row), connection.key("journal:unsealed")];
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
 * Stores the entries that are not there yet. KEYS are the entries' and then the sets'; ARGV has, for
 * each entry, its row, its position, and the indexes of its sets.
 */
const APPEND = `${ADD_ALL}
local count, BATCH = #ARGV / 3, 100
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
addAll(batches)
for _, i in ipairs(fresh) do redis.call('HSET', KEYS[i + 1], 'row', ARGV[i * 3 - 2], 'seal', '0') end
return reply({})
`;

async function append(connection: Connection, given: readonly EntryRow[]): Promise<void> {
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
  await connection.run(APPEND, [...keys, ...sets.keys()], args, 0);
}

export function redisJournal(connection: Connection): JournalBackend {
  const plain = new Session(connection);
  const [all, unsealed, seals] = ["all", "unsealed", "seals"]
    .map((name) => connection.key(`journal:${name}`)) as [string, string, string];
  const keyOf = (id: string) => connection.key("journal:entry", id);
  const sealKey = (number: number | string) => connection.key("journal:seal", `${number}`);

  /** The entries with these ids. One that was made by hand without a seal's number gets -1. */
  async function load(ids: readonly string[]): Promise<StoredEntry[]> {
    const lists = await plain.read(ids.map((id) => ["HMGET", keyOf(id), "row", "seal"]));
    return lists.flatMap(([text, seal], index) => {
      if (!text) return [];
      const number = /^\d{1,15}$/.test(seal!) ? Number(seal) : -1;
      try {
        return { ...JSON.parse(text) as EntryRow, id: ids[index]!, seal: number };
      } catch {
        // What cannot be read is gone, which `verify` then says.
        return [];
      }
    });
  }

  /** Those of the rows that are listed, at their own time, in all of these sets. */
  async function listed(
    rows: StoredEntry[],
    sets: (row: EntryRow) => string[],
  ): Promise<StoredEntry[]> {
    const members = new Map<string, StoredEntry[]>();
    for (const row of rows) {
      for (const set of sets(row)) (members.get(set) ?? members.set(set, []).get(set)!).push(row);
    }
    const probes = [...members].flatMap(([set, all]) => chunks(all).map((some) => ({ set, some })));
    const scores = await plain.read(
      probes.map(({ set, some }) => ["ZMSCORE", set, ...some.map((r) => positionOf(r.at, r.id))]),
    );
    const missing = new Set(probes.flatMap(({ some }, i) => some.filter((_, j) => !scores[i]![j])));
    return rows.filter((row) => !missing.has(row));
  }

  const idsAt = (positions: readonly string[]) => positions.map((one) => one.slice(TIME_DIGITS));

  return {
    append: (rows) => append(connection, rows),

    async find(query) {
      const set = setsOf(connection, query.where)[0]!;
      const passes = entryMatcher(query);
      const found: StoredEntry[] = [];
      const min = `[${positionOf(query.from ?? 0, "")}`;
      let max = query.before ? `(${positionOf(...query.before)}` : "+";
      for (let stride = query.limit; found.length < query.limit; stride *= 4) {
        stride = Math.min(stride, MAX_STRIDE);
        const [positions = []] = await plain.read([
          ["ZREVRANGEBYLEX", set, max, min, "LIMIT", "0", `${stride}`],
        ]);
        const here = new Set(positions);
        const rows = (await load([...new Set(idsAt(positions))]))
          .filter((row) => passes(row) && here.has(positionOf(row.at, row.id)));
        // `verify` walks the main list, so nothing may be shown that is not on it.
        found.push(...set === all ? rows : await listed(rows, () => [all]));
        if (positions.length < stride) break;
        max = `(${positions.at(-1)}`;
      }
      return found.slice(0, query.limit);
    },

    async get(ids) {
      const rows = await listed(await load(ids), () => [all]);
      const whole = new Set(await listed(rows, (row) => setsOf(connection, row).slice(0, -1)));
      // An entry that some query would miss is not as it was sealed.
      return rows.map((row) => whole.has(row) ? row : { ...row, seal: -1 });
    },

    async unsealed(limit) {
      const [positions = []] = await plain.read([["ZRANGE", unsealed, "0", `${limit - 1}`]]);
      const rows = await load(idsAt(positions));
      const live = new Set(rows.map((row) => positionOf(row.at, row.id)));
      const stale = positions.filter((position) => !live.has(position));
      if (stale.length === 0) return rows;
      // What is listed but not there would stay at the front for good, and hold up every seal.
      await transact(
        connection,
        () =>
          Promise.resolve([
            undefined,
            stale.map((position): Command => ["ZREM", unsealed, position]),
          ]),
      );
      return await this.unsealed(limit);
    },

    async seal(from) {
      for (let least = from;;) {
        const [[number] = []] = await plain.read([
          least === "last"
            ? ["ZREVRANGE", seals, "0", "0"]
            : ["ZRANGEBYSCORE", seals, `${least}`, "+inf", "LIMIT", "0", "1"],
        ]);
        if (number === undefined) return undefined;
        const [[body = "", mac = ""] = []] = await plain.read([[
          "HMGET",
          sealKey(number),
          "body",
          "mac",
        ]]);
        // A purge may have taken it between the two reads.
        if (body || least === "last" || !(Number(number) >= least)) {
          return { number: Number(number), body, mac } satisfies SealRow;
        }
        least = Number(number) + 1;
      }
    },

    addSeal: ({ number, body, mac }, rows) =>
      transact(connection, async (session) => {
        const [[last = "0"] = [], ...present] = await session.read([
          ["ZREVRANGE", seals, "0", "0"],
          ...rows.map(({ id }): Command => ["EXISTS", keyOf(id)]),
        ]);
        if (Number(last) !== number - 1) return [false, []];
        return [true, [
          ["HSET", sealKey(number), "body", body, "mac", mac],
          ["ZADD", seals, `${number}`, `${number}`],
          ...rows.filter((_, index) => present[index]![0] === "1").flatMap((
            { id, at },
          ): Command[] => [
            ["HSET", keyOf(id), "seal", `${number}`],
            ["ZREM", unsealed, positionOf(at, id)],
          ]),
        ]];
      }),

    removeSeal: (number) =>
      transact(
        connection,
        () =>
          Promise.resolve([undefined, [["DEL", sealKey(number)], ["ZREM", seals, `${number}`]]]),
      ),

    removeBefore: (at, limit) =>
      transact(connection, async (session) => {
        const [positions = []] = await session.read([
          ["ZRANGEBYLEX", all, "-", `(${positionOf(at, "")}`, "LIMIT", "0", `${limit}`],
        ]);
        const rows = (await load(idsAt(positions))).filter((row) => row.at < at);
        return [positions.length, [
          ...positions.map((position): Command => ["ZREM", all, position]),
          ...rows.flatMap((row): Command[] => [
            ["DEL", keyOf(row.id)],
            ...listsOf(connection, row)
              .map((set): Command => ["ZREM", set, positionOf(row.at, row.id)]),
          ]),
        ]];
      }),
  };
}
