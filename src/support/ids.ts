import { invalid, show } from "./errors.ts";

/** An id of a user, group or object. `7`, `"7"` and `7n` are one id; `"007"` is another. */
export type Id = string | number | bigint;

const MAX_ID_BYTES = 256;

/** Postgres refuses NUL, and stores turn a lone surrogate into U+FFFD, which merges distinct ids. */
export function isStorable(text: string): boolean {
  return text.isWellFormed() && !text.includes("\0");
}

export function exceedsBytes(text: string, limit: number): boolean {
  return text.length * 3 > limit &&
    (text.length > limit || new TextEncoder().encode(text).length > limit);
}

function textFault(text: string, limit: number): string | undefined {
  if (exceedsBytes(text, limit)) return `it is over the limit of ${limit} bytes`;
  if (!isStorable(text)) return "it contains NUL or a lone surrogate";
}

function idFault(value: unknown): string | undefined {
  if (Number.isSafeInteger(value)) return undefined;
  if (typeof value !== "string" && typeof value !== "bigint") {
    return "expected a string, a safe integer or a bigint";
  }
  return value === "" ? "it is empty" : textFault(`${value}`, MAX_ID_BYTES);
}

export function isId(value: unknown): value is Id {
  return idFault(value) === undefined;
}

/** The one spelling under which an id or a codename is stored and compared. */
export function toId(value: unknown, what: string): string {
  const fault = idFault(value);
  if (fault) throw invalid(`Invalid ${what} ${show(value)}: ${fault}`);
  return `${value}`;
}

/** Like `toId`, with "" for a value that was left out. */
export function toOptionalId(value: unknown, what: string): string {
  return value === undefined || value === null ? "" : toId(value, what);
}

/** Free text, possibly empty, that every store can hold. */
export function toText(value: unknown, what: string, limit = MAX_ID_BYTES): string {
  const fault = typeof value === "string" ? textFault(value, limit) : "expected a string";
  if (fault) throw invalid(`Invalid ${what} ${show(value)}: ${fault}`);
  return `${value}`;
}

const UUID = /^[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;

export function isUuid(text: string): boolean {
  return text.length === 36 && UUID.test(text);
}

/** What all spellings of an id have in common: a UUID is one id in any letter case. */
export function foldId(id: string): string {
  if (id.length !== 36) return id;
  const lower = id.toLowerCase();
  return lower === id || !UUID.test(id) ? id : lower;
}

export function isSameId(a: string, b: string): boolean {
  if (a === b) return true;
  if (a.length !== 36 || b.length !== 36) return false;
  // Two UUIDs nearly always differ at one end, in more than the bit that tells a letter's case.
  if ((a.charCodeAt(35) ^ b.charCodeAt(35) | a.charCodeAt(0) ^ b.charCodeAt(0)) & ~32) return false;
  return foldId(a) === foldId(b);
}

/** The spellings under which an id may be stored, the given one first. */
export function spellingsOf(id: string): string[] {
  return isUuid(id) ? [...new Set([id, id.toLowerCase(), id.toUpperCase()])] : [id];
}
