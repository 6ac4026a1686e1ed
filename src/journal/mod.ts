/** Entries, the writers that they go to, and seals. */
export { type Batch, batchOf, type JournalNote } from "./batch.ts";
export { createJournal } from "./create_journal.ts";
export { phraseOf } from "./action_words.ts";
export type { DescribeOptions } from "./describe.ts";
export {
  type Draft,
  type JournalEntry,
  type JournalRequest,
  stampAt,
  type StampedRequest,
} from "./entry.ts";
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
export { locate, type Target, tenantsOf } from "./locator.ts";
export type { JournalOptions } from "./options.ts";
export { observerOutside } from "./outside.ts";
export { changesOf } from "./payload.ts";
export { type JournalledDirectory, Recorder } from "./recorder.ts";
export { denialEntry, isRecorded } from "./refusals.ts";
export { journalRows } from "./row_entries.ts";
export type { SecretTest } from "./secrets.ts";
export type { JournalFault, Verification } from "./verify.ts";
export { type JournalWriter, logWriter, type LogWriterOptions } from "./writers.ts";
