/** Entries, the writers that they go to, and seals. */
export { type Batch, batchOf, type JournalNote } from "./batch.ts";
export { createJournal } from "./create_journal.ts";
export type { DescribeOptions } from "./describe.ts";
export type { Draft, JournalEntry, JournalRequest, Target } from "./entry.ts";
export type {
  Journal,
  JournalFilters,
  JournalPage,
  NewJournalEntry,
  PurgeResult,
  SealOptions,
  SealResult,
  SealStatus,
  VerifyOptions,
} from "./journal.ts";
export { locate } from "./locator.ts";
export { changesOf } from "./payload.ts";
export { type JournalledDirectory, type JournalOptions, Recorder } from "./recorder.ts";
export type { SecretTest } from "./secrets.ts";
export type { JournalFault, Verification } from "./verify.ts";
export { type JournalWriter, logWriter, type LogWriterOptions } from "./writers.ts";
