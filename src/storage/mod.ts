/** What a store must do: rows, queries and commits. It holds no store. */
export { AmbientTransactions, isInTransaction, outsideTransactions } from "./ambient.ts";
export { placesOf, splitPayload, withContext } from "./entry_context.ts";
export {
  backOff,
  formatError,
  pastDeadline,
  storeError,
  toTimeout,
  withDeadline,
} from "./faults.ts";
export { type AfterCommit, type Joinable, joinable } from "./joining.ts";
export {
  ENTRY_COLUMNS,
  type EntryQuery,
  type EntryRow,
  type JournalBackend,
  type SealRow,
  type StoredEntry,
} from "./journal.ts";
export { linkChanges, NOWHERE, readLinks, readSurvey, surveyChange } from "./lineage_rows.ts";
export { arrange, combinations, entryMatcher, joined, listOf, matcher } from "./matching.ts";
export { RecordError, type RecordIssue } from "./record_error.ts";
export {
  CUSTOM_ROLE,
  DEFINITION,
  EVERYONE,
  EVERYTHING,
  isCustomRoleRow,
  isRoleRow,
  POLICY_ROLE,
  roleOf,
} from "./role_rows.ts";
export {
  type Fetch,
  type Fetched,
  type FetchPlan,
  type OpenRows,
  type Origin,
  originOf,
  type RowBackend,
  type RowSource,
  setOrigin,
} from "./row_source.ts";
export { ROW_WRITERS, type RowWriter } from "./row_writer.ts";
export {
  type GrantRow,
  type GroupRow,
  isLive,
  KEYS,
  type MembershipRow,
  ORDER,
  type ProfileRow,
  type Rows,
  type Table,
  VALUES,
  valuesOf,
} from "./rows.ts";
export { pageOf, scan, someGrants } from "./scan.ts";
export { type RowStorage, scannedTable } from "./scanned_table.ts";
export { ignoringCase, spelledOut } from "./spellings.ts";
export {
  type Backend,
  backendOf,
  BRIEF_LIMIT,
  type Change,
  type Commit,
  type Deletion,
  type GrantPart,
  type Holdings,
  type HoldingsRequest,
  keyOf,
  MAX_PROBES,
  type PlacedGrant,
  type PlacedMembership,
  type Put,
  type Query,
  type Reader,
  type Store,
  type Sweep,
  SWEEP_LIMITS,
  type Watcher,
  type Where,
} from "./store.ts";
export { storeOf } from "./store_of.ts";
export {
  byId,
  type FieldKind,
  type OpenTable,
  type Ordering,
  type RecordTable,
  type Row,
  type Selection,
  type Shape,
  type TableBackend,
  type TableWriter,
} from "./table.ts";
