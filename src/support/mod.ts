/** Errors, ids, text and paging. It knows nothing of authorization, and imports no other folder. */
export { type AsyncContext, createAsyncContext } from "./async_context.ts";
export { fromBase64Url, toBase64Url } from "./base64.ts";
export { toCsvLine } from "./csv.ts";
export {
  an,
  badRequest,
  checkInteger,
  checkKeys,
  checkList,
  fromRequest,
  invalid,
  isList,
  isRecord,
  isThenable,
  messageOf,
  nearest,
  oneLine,
  PosternError,
  show,
  suggest,
} from "./errors.ts";
export { Gatherer } from "./gatherer.ts";
export { hmac, importKey, sha256 } from "./hmac.ts";
export {
  exceedsBytes,
  foldId,
  type Id,
  isId,
  isSameId,
  isStorable,
  isUuid,
  spellingsOf,
  toId,
  toOptionalId,
  toText,
} from "./ids.ts";
export { parameterRefusal, type Refusal, refuseAsParameter } from "./misplaced.ts";
export {
  LIST_KEYS,
  type Listing,
  type ListOptions,
  MAX_PAGE_SIZE,
  page,
  type Positioned,
} from "./paging.ts";
export { createQueue } from "./queue.ts";
export { looksTheSame, type Snapshot, snapshotOf } from "./snapshot.ts";
export {
  type InputOf,
  keysOfIssue,
  type OutputOf,
  runSchema,
  type SchemaIssue,
  type SchemaResult,
  type StandardSchema,
} from "./standard_schema.ts";
export { streamOf } from "./stream.ts";
export {
  compareText,
  inSentence,
  matchesSearch,
  parseText,
  REDACTED,
  searchable,
  slugOf,
  toComparable,
  toSearch,
  trimmed,
} from "./text.ts";
export { toExpiry, toTime, wallTime } from "./time.ts";
