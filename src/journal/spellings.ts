import type { JournalBackend } from "../storage/mod.ts";
import { compareText, spellingsOf } from "../support/mod.ts";

/** Finds a UUID in either letter case. Entries keep the spelling that they were sealed with. */
export function inAnySpelling(journal: JournalBackend): Pick<JournalBackend, "find"> {
  return {
    async find(query) {
      let filters = [query.where];
      for (const column of ["userId", "objectId"] as const) {
        const id = query.where[column];
        if (id === undefined) continue;
        filters = filters.flatMap((where) =>
          spellingsOf(id).map((spelling) => ({ ...where, [column]: spelling }))
        );
      }
      const found = await Promise.all(filters.map((where) => journal.find({ ...query, where })));
      return found.flat().sort((a, b) => b.at - a.at || compareText(b.id, a.id))
        .slice(0, query.limit);
    },
  };
}
