import { type Backend, type JournalBackend, storeOf } from "../storage/mod.ts";
import { checkInteger, checkKeys } from "../support/mod.ts";
import type { JobOptions, PurgeResult, SealOptions, SealResult } from "./journal.ts";
import { purgeExpired, purgeSeal } from "./purge.ts";
import { BATCH_SIZE, importKeys, sealBatch } from "./seal.ts";

function batchesOf({ maxBatches = Number.MAX_SAFE_INTEGER }: JobOptions): number {
  return checkInteger(maxBatches, "maxBatches", 1, Number.MAX_SAFE_INTEGER);
}

export async function seal(
  journal: JournalBackend,
  now: () => number,
  options: SealOptions,
): Promise<SealResult> {
  checkKeys(options, ["key", "maxBatches", "onProgress"], "seal");
  const keys = await importKeys(options.key);
  let sealed = 0;
  for (let left = batchesOf(options);; left--) {
    const batch = await sealBatch(journal, keys, now());
    sealed += batch.sealed;
    options.onProgress?.({ step: "seal", count: sealed });
    if (!batch.more || left === 1) return { sealed, head: batch.head, done: !batch.more };
  }
}

/** `journal` is undefined when entries are kept in no store. */
export async function purge(
  journal: JournalBackend | undefined,
  backend: Backend | undefined,
  now: number,
  before: number,
  options: JobOptions,
): Promise<PurgeResult> {
  checkKeys(options, ["maxBatches", "onProgress"], "purge");
  if (!journal) storeOf({ backend });
  const counts = { entries: 0, grants: 0, memberships: 0 };
  let left = batchesOf(options);
  for (const step of ["entries", "grants", "memberships"] as const) {
    for (let count = BATCH_SIZE; count === BATCH_SIZE;) {
      if (left <= 0) return { ...counts, done: false };
      count = step === "entries"
        ? await journal?.removeBefore(before, BATCH_SIZE) ?? 0
        : backend
        ? await purgeExpired(backend, step, now)
        : 0;
      if (count > 0) left--;
      counts[step] += count;
      options.onProgress?.({ step, count: counts[step] });
    }
  }
  while (journal && left > 0 && await purgeSeal(journal, before)) left--;
  return { ...counts, done: left > 0 };
}
