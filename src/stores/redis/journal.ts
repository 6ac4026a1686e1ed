import {
  entryMatcher,
  type EntryRow,
  type JournalBackend,
  placesOf,
  type SealRow,
  type StoredEntry,
} from "../../storage/mod.ts";
import type { Connection } from "./connection.ts";
import {
  append,
  indexFor,
  listsOf,
  placeSet,
  positionOf,
  setsOf,
  TIME_DIGITS,
} from "./journal_layout.ts";
import { chunks, type Command, Session, transact } from "./session.ts";

const MAX_STRIDE = 500;

/** How many places a purge may drop for each entry that it may. An entry is in several. */
const PLACES_PER_ENTRY = 4;

export function redisJournal(connection: Connection): JournalBackend {
  const plain = new Session(connection);
  const named = (name: string) => connection.key(`journal:${name}`);
  const [all, unsealed, seals, places] = [
    named("all"),
    named("unsealed"),
    named("seals"),
    named("places"),
  ];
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
      const set = indexFor(connection, query);
      const passes = entryMatcher(query);
      const found: StoredEntry[] = [];
      const min = `[${positionOf(query.from ?? 0, "")}`;
      let max = query.before ? `(${positionOf(...query.before)}` : "+";
      for (let stride = query.limit; found.length < query.limit; stride *= 4) {
        stride = Math.min(stride, MAX_STRIDE);
        const [listing = [], [oldest = ""] = []] = await plain.read([
          ["ZREVRANGEBYLEX", set, max, min, "LIMIT", "0", `${stride}`],
          ...query.within === undefined ? [] : [["ZRANGE", all, "0", "0"] as const],
        ]);
        // A place's set may go on with entries that an older release has purged.
        const positions = listing.filter((position) => position >= oldest.slice(0, TIME_DIGITS));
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
        const most = `${limit * PLACES_PER_ENTRY}`;
        const [positions = [], quiet = []] = await session.read([
          ["ZRANGEBYLEX", all, "-", `(${positionOf(at, "")}`, "LIMIT", "0", `${limit}`],
          ["ZRANGEBYSCORE", places, "-inf", `(${at}`, "WITHSCORES", "LIMIT", "0", most],
        ]);
        const rows = (await load(idsAt(positions))).filter((row) => row.at < at);
        // After this batch, no entry is older.
        const horizon = positions.length < limit
          ? at
          : Number(positions.at(-1)!.slice(0, TIME_DIGITS));
        const ended = quiet.filter((_, i) => i % 2 === 0 && Number(quiet[i + 1]) < horizon);
        const trimmed = [...new Set([...ended, ...rows.flatMap(placesOf)])]
          .map((place) => placeSet(connection, place));
        const gone = `(${positionOf(horizon, "")}`;
        return [positions.length, [
          ...positions.map((position): Command => ["ZREM", all, position]),
          ...rows.flatMap((row): Command[] => [
            ["DEL", keyOf(row.id)],
            ...listsOf(connection, row)
              .map((set): Command => ["ZREM", set, positionOf(row.at, row.id)]),
          ]),
          ...trimmed.map((set): Command => ["ZREMRANGEBYLEX", set, "-", gone]),
          ...ended.map((place): Command => ["ZREM", places, place]),
        ]];
      }),
  };
}
