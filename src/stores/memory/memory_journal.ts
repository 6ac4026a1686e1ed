import {
  entryMatcher,
  type EntryRow,
  type JournalBackend,
  placesOf,
  type SealRow,
} from "../../storage/mod.ts";
import { compareText } from "../../support/mod.ts";

type Entry = EntryRow & { seal: number };

/** How many of `entries` sort before this time and id. */
function rank(entries: readonly Entry[], at: number, id: string): number {
  let [low, high] = [0, entries.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    const entry = entries[middle]!;
    if ((entry.at - at || compareText(entry.id, id)) < 0) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function memoryJournal(): JournalBackend {
  /** Oldest first. */
  const entries: Entry[] = [];
  const byPlace = new Map<string, Entry[]>();
  const byId = new Map<string, Entry>();
  const unsealed = new Set<Entry>();
  const seals: SealRow[] = [];

  return {
    append(rows) {
      for (const row of rows) {
        if (byId.has(row.id)) continue;
        const entry = { ...row, seal: 0 };
        const places = placesOf(row);
        for (const place of places) if (!byPlace.has(place)) byPlace.set(place, []);
        for (const list of [entries, ...places.map((place) => byPlace.get(place)!)]) {
          list.splice(rank(list, row.at, row.id), 0, entry);
        }
        byId.set(row.id, entry);
        unsealed.add(entry);
      }
      return Promise.resolve();
    },
    find(query) {
      const passes = entryMatcher(query);
      const found: Entry[] = [];
      const list = query.within === undefined ? entries : byPlace.get(query.within) ?? [];
      const oldest = rank(list, query.from ?? 0, "");
      let index = query.before ? rank(list, ...query.before) : list.length;
      while (--index >= oldest && found.length < query.limit) {
        if (passes(list[index]!)) found.push({ ...list[index]! });
      }
      return Promise.resolve(found);
    },
    get: (ids) => Promise.resolve(ids.flatMap((id) => byId.has(id) ? { ...byId.get(id)! } : [])),
    unsealed(limit) {
      const found: Entry[] = [];
      for (const entry of unsealed) if (found.push({ ...entry }) === limit) break;
      return Promise.resolve(found);
    },
    seal: (from) =>
      Promise.resolve(from === "last" ? seals.at(-1) : seals.find(({ number }) => number >= from)),
    addSeal(seal, rows) {
      if (seal.number !== (seals.at(-1)?.number ?? 0) + 1) return Promise.resolve(false);
      seals.push(seal);
      for (const entry of rows.map(({ id }) => byId.get(id))) {
        if (entry && unsealed.delete(entry)) entry.seal = seal.number;
      }
      return Promise.resolve(true);
    },
    removeSeal(number) {
      if (seals[0]?.number === number) seals.shift();
      return Promise.resolve();
    },
    removeBefore(at, limit) {
      const removed = entries.splice(0, Math.min(rank(entries, at, ""), limit));
      for (const entry of removed) {
        byId.delete(entry.id);
        unsealed.delete(entry);
        for (const place of placesOf(entry)) {
          byPlace.get(place)!.shift();
          if (byPlace.get(place)!.length === 0) byPlace.delete(place);
        }
      }
      return Promise.resolve(removed.length);
    },
  };
}
