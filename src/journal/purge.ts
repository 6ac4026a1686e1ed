import {
  type Backend,
  type Change,
  isLive,
  type JournalBackend,
  KEYS,
  valuesOf,
} from "../storage/mod.ts";
import { BATCH_SIZE, newestIn } from "./seal.ts";

/** Drops the seals whose entries are all gone, but never the newest, which the next one follows. */
export async function purgeSeal(journal: JournalBackend, before: number): Promise<boolean> {
  const [first, last] = await Promise.all([journal.seal(0), journal.seal("last")]);
  if (!first || !last || first.number >= last.number) return false;
  try {
    if (!(newestIn(JSON.parse(first.body)) < before)) return false;
  } catch {
    // An edited seal stays, for `verify` to name.
    return false;
  }
  await journal.removeSeal(first.number);
  return true;
}

/** Removes one batch of expired rows, and says how many. */
export async function purgeExpired(
  backend: Backend,
  table: "grants" | "memberships",
  now: number,
): Promise<number> {
  // Exclusive, or a row that was renewed after it was read would be deleted by its key.
  const { changes } = await backend.write(true, async (reader) => {
    const rows = await reader.query({ table, where: {}, expiredBy: now, limit: BATCH_SIZE });
    return {
      changes: rows.filter((row) => !isLive(row, now)).map((row) => {
        const key = valuesOf(row, KEYS[table]).map((value, index) => [KEYS[table][index], value]);
        return { table, delete: Object.fromEntries(key) } as Change;
      }),
    };
  });
  return changes.length;
}
