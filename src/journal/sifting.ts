import type { EntryQuery, EntryRow, JournalBackend, StoredEntry } from "../storage/mod.ts";
import { searchable } from "../support/mod.ts";
import type { Endings } from "./endings.ts";
import type { JournalEntry } from "./entry.ts";

/* Leaves out of a reading the entries that no store's index can. */

/** Once entries have been passed over, each further read takes at least this many. */
const STRIDE = 200;

type View = (row: EntryRow) => JournalEntry;

/** A search that looked in what a tenant is not shown could spell it out, a letter at a time. */
function isFoundOpenly(row: EntryRow, { within, search }: EntryQuery, view: View): boolean {
  if (within === undefined || search === undefined) return true;
  const { objectLabel, description, impersonator } = view(row);
  const { userId, userLabel, objectId, path, requestId } = row;
  const texts = [userId, userLabel, objectId, objectLabel ?? "", description, path, requestId];
  return searchable(...texts, ...Object.values(impersonator ?? {})).includes(search);
}

export function sifted(
  journal: Pick<JournalBackend, "find">,
  endings: Endings | undefined,
  view: View,
): Pick<JournalBackend, "find"> {
  return {
    async find(query) {
      const found: StoredEntry[] = [];
      for (let { before, from, limit } = query;; limit = Math.max(limit, STRIDE)) {
        if (endings?.horizon) from = Math.max(from ?? 0, endings.horizon);
        const rows = await journal.find({ ...query, from, before, limit });
        const open = rows.filter((row) => isFoundOpenly(row, query, view));
        found.push(...endings ? await endings.since(open) : open);
        if (rows.length < limit || found.length >= query.limit) return found.slice(0, query.limit);
        before = [rows.at(-1)!.at, rows.at(-1)!.id];
      }
    },
  };
}
