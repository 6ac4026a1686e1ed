import type { EntryQuery, EntryRow, JournalBackend, StoredEntry } from "../storage/mod.ts";
import { searchable } from "../support/mod.ts";
import type { Endings } from "./endings.ts";

/* Leaves out of a reading the entries that no store's index can. */

/** Once entries have been passed over, each further read takes at least this many. */
const STRIDE = 200;

/** A search that looked in the grounds of a denial could spell them out, a letter at a time. */
function isFoundOpenly(row: EntryRow, { within, search }: EntryQuery): boolean {
  if (within === undefined || search === undefined || row.action !== "deny") return true;
  const { userId, userLabel, objectId, objectLabel, path, requestId } = row;
  return searchable(userId, userLabel, objectId, objectLabel, path, requestId).includes(search);
}

export function sifted(
  journal: Pick<JournalBackend, "find">,
  endings: Endings | undefined,
): Pick<JournalBackend, "find"> {
  return {
    async find(query) {
      const found: StoredEntry[] = [];
      for (let { before, from, limit } = query;; limit = Math.max(limit, STRIDE)) {
        if (endings?.horizon) from = Math.max(from ?? 0, endings.horizon);
        const rows = await journal.find({ ...query, from, before, limit });
        const open = rows.filter((row) => isFoundOpenly(row, query));
        found.push(...endings ? await endings.since(open) : open);
        if (rows.length < limit || found.length >= query.limit) return found.slice(0, query.limit);
        before = [rows.at(-1)!.at, rows.at(-1)!.id];
      }
    },
  };
}
