import { fromRequest } from "./errors.ts";
import { toText } from "./ids.ts";

/** Orders by code point, as Postgres (`COLLATE "C"`) and Redis order UTF-8. */
export function compareText(a: string, b: string): number {
  const length = Math.min(a.length, b.length);
  for (let index = 0; index < length; index++) {
    if (a.charCodeAt(index) !== b.charCodeAt(index)) {
      return a.codePointAt(index)! - b.codePointAt(index)!;
    }
  }
  return a.length - b.length;
}

/** Text without case, compatibility forms, invisible characters or the accents of Latin letters. */
function fold(text: string): string {
  // Normalizing a run of marks takes time that grows with its square.
  return text.replace(/[\p{M}\uff9e\uff9f]{32,}/gu, "").normalize("NFKD").toLowerCase().replace(
    /\p{Cf}|(?<=[a-z])\p{M}+/gu,
    "",
  )
    .normalize("NFC");
}

/** What searches look in. A search has no line break, so it never matches across two parts. */
export function searchable(...parts: string[]): string {
  // A capital sigma lowers differently at the end of a word, where a search may not end.
  return parts.map((part) => fold(part).replaceAll("ς", "σ").replace(/\s+/g, " ")).join("\n");
}

export function toSearch(value: string | undefined): string | undefined {
  const text = fromRequest(typeof value === "string", () => toText(value ?? "", "search", 1024));
  return searchable(text).trim() || undefined;
}

/**
 * Whether each word of a search is in one of the texts, whatever its case and accents.
 *
 * ```ts
 * import { matchesSearch } from "@postern/authz";
 *
 * matchesSearch("cafe", "Café manager", "manager@example.com"); // => true
 * ```
 */
export function matchesSearch(search: string, ...texts: string[]): boolean {
  const within = searchable(...texts);
  return searchable(search).split(" ").every((word) => within.includes(word));
}

/** "Web Developer" gives "web-developer"; other scripts keep their letters. It may be "". */
export function slugOf(label: string): string {
  return fold(label).match(/[\p{L}\p{N}][\p{L}\p{N}\p{M}]*/gu)?.join("-") ?? "";
}

export const REDACTED = "[redacted]";

/** A label as it stands inside a sentence: "Project" loses its capital, and "API key" does not. */
export function inSentence(label: string): string {
  return label.replace(/^\p{Lu}(?!\p{Lu})/u, (capital) => capital.toLowerCase());
}

function isBlank(character: string): boolean {
  return /[\s\u200b\u200e\u200f\u2060]/.test(character);
}

/** Like `trim`, and also drops the invisible characters that come along with pasted text. */
export function trimmed(text: string): string {
  let [start, end] = [0, text.length];
  while (start < end && isBlank(text[start]!)) start++;
  while (end > start && isBlank(text[end - 1]!)) end--;
  return text.slice(start, end);
}

export function parseText(text: string, multiline: boolean): string {
  const lines = trimmed(text).normalize("NFC").replace(/\r\n?/g, "\n");
  return multiline ? lines : lines.replace(/[\n\t\u00a0\u2007\u202f]/g, " ");
}

/** JSON for telling values apart, in which a bigint is its digits. */
export function toComparable(value: unknown): string {
  return JSON.stringify(value, (_, part) => typeof part === "bigint" ? `${part}` : part);
}
