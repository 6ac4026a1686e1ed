/* Checks of what apps pass to the directory. They copy, and never change an argument. */
import type { GenericSchema, GenericSchemaAsync } from "valibot";
import { checkList, fromRequest, invalid, isRecord, show } from "../policy/errors.ts";
import { exceedsBytes, toId, toText } from "../policy/ids.ts";

const MAX_PROPERTIES_BYTES = 64 * 1024;
const YEAR_10000 = 253_402_300_800_000;

/**
 * A Valibot schema for `properties`.
 * @internal
 */
export type PropertiesSchema = GenericSchema | GenericSchemaAsync;

export function toName(value: unknown, what: string): string {
  const name = toText(value, what).trim();
  if (!name) throw invalid(`Invalid ${what} ${show(value)}: it is empty`);
  return name;
}

export function toCodenames(values: readonly string[], what: string): string[] {
  return [...new Set(Array.from(checkList(values, what), (value) => toId(value, what)))];
}

export function toTime(value: unknown, what: string): number {
  const time = value instanceof Date ? value.getTime() : NaN;
  if (time >= 0 && time < YEAR_10000) return time;
  throw invalid(`Invalid ${what} ${show(value)}: expected a Date from 1970 to 9999`);
}

export function toExpiry(value: unknown): number | null {
  return value === undefined || value === null ? null : toTime(value, "expiresAt");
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

/** "Web Developer" gives "web-developer"; other scripts keep their letters. It may be "". */
export function slugOf(label: string): string {
  return fold(label).match(/[\p{L}\p{N}][\p{L}\p{N}\p{M}]*/gu)?.join("-") ?? "";
}

function refuseLossy(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const given = this[key];
  const plain = typeof given === "object"
    ? given === null || Array.isArray(given) ||
      [Object.prototype, null].includes(Object.getPrototypeOf(given))
    : ["string", "boolean", "undefined"].includes(typeof given) || Number.isFinite(given);
  if (plain) return value;
  throw new TypeError(`JSON cannot hold ${show(key)}, which is ${show(given)}`);
}

/** Validates `properties` and returns them as JSON text. */
export async function toProperties(value: unknown, schema?: PropertiesSchema): Promise<string> {
  const result = await schema?.["~standard"].validate(value) ?? { value };
  if (result.issues) {
    const faults = result.issues.map(({ path = [], message }) =>
      [...path.map((item) => String(typeof item === "object" ? item.key : item)), message].join(
        ": ",
      )
    );
    throw invalid(`Invalid properties: ${faults.join("; ")}`);
  }
  if (!isRecord(result.value)) {
    throw invalid(`Invalid properties: expected an object, got ${show(result.value)}`);
  }
  let text: string;
  try {
    text = JSON.stringify(result.value, refuseLossy);
  } catch (error) {
    throw invalid(`Invalid properties: ${(error as Error).message.split("\n")[0]}`);
  }
  if (exceedsBytes(text, MAX_PROPERTIES_BYTES)) {
    throw invalid("Invalid properties: they are over the limit of 64 KiB");
  }
  return text;
}
