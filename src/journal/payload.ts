/* Turns any value into JSON text without secrets. */
import { exceedsBytes, invalid, REDACTED } from "../support/mod.ts";
import { isSaltedHash, scrubbed, type SecretTest } from "./secrets.ts";

const MAX_BYTES = 64 * 1024;
const MAX_DEPTH = 32;

/** The longest text and the most items that each attempt keeps. */
const ATTEMPTS = [[MAX_BYTES, MAX_BYTES], [4096, 1000], [256, 100], [64, 16], [16, 4]] as const;

function attempt(
  payload: object,
  isSecret: SecretTest,
  [maxText, maxItems]: readonly [number, number],
): { text: string; cut: boolean } {
  const parents = new Set<object>();
  let cut = false;
  // Each value takes a byte at least, so shared references cannot make the walk explode.
  let budget = MAX_BYTES;
  const cutting = (mark: string) => (cut = true, mark);

  function member(holder: object, key: string | number): unknown {
    try {
      const secret = typeof key === "string" && (isSecret(key) || isSaltedHash(holder, key));
      return secret ? REDACTED : clean(Reflect.get(holder, key));
    } catch {
      return "[unreadable]";
    }
  }

  function inside(value: object): unknown {
    if (value instanceof Error) return clean({ name: value.name, message: value.message });
    if (value instanceof Map || value instanceof Headers || value instanceof URLSearchParams) {
      return clean(Object.fromEntries(value));
    }
    if (value instanceof Set) return clean([...value]);
    if (ArrayBuffer.isView(value)) return `[${value.byteLength} bytes]`;
    if ("toJSON" in value && typeof value.toJSON === "function") return clean(value.toJSON());
    if (Array.isArray(value)) {
      const length = Math.max(Math.min(value.length, maxItems, budget), 0);
      const items = Array.from({ length }, (_, index) => member(value, index));
      return length < value.length ? [...items, cutting(`[${value.length - length} more]`)] : items;
    }
    const keys = Object.keys(value);
    const kept = keys.slice(0, Math.max(Math.min(maxItems, budget), 0));
    cut ||= kept.length < keys.length;
    return Object.fromEntries(kept.map((key) => [key, member(value, key)]));
  }

  function clean(value: unknown): unknown {
    budget--;
    if (typeof value === "string") {
      const text = scrubbed(value.slice(0, maxText), isSecret);
      return value.length > maxText ? cutting(`${text}…`) : text;
    }
    if (typeof value === "bigint" || (typeof value === "number" && !Number.isFinite(value))) {
      return `${value}`;
    }
    if (typeof value !== "object" || value === null) return value;
    if (parents.has(value)) return "[circular]";
    if (parents.size >= MAX_DEPTH) return cutting("[too deep]");
    parents.add(value);
    try {
      return inside(value);
    } finally {
      parents.delete(value);
    }
  }

  const cleaned = member([payload], 0);
  const object = cleaned?.constructor === Array || typeof cleaned !== "object" || cleaned === null
    ? { value: cleaned }
    : cleaned;
  return { text: JSON.stringify(cut ? { ...object, truncated: true } : object), cut };
}

/** A payload past the limit is cut and marked `truncated` or, if `strict`, refused. */
export function toPayload(payload: object, isSecret: SecretTest, strict: boolean): string {
  for (const limits of ATTEMPTS) {
    const { text, cut } = attempt(payload, isSecret, limits);
    if (!exceedsBytes(text, MAX_BYTES) && !(strict && cut)) return text;
    if (strict) {
      throw invalid(`Invalid payload: it is over the limit of 64 KiB or ${MAX_DEPTH} levels`);
    }
  }
  return '{"truncated":true}';
}

function isSame(a: unknown, b: unknown): boolean {
  if (a instanceof Date && b instanceof Date) return a.getTime() === b.getTime();
  if (typeof a !== "object" || typeof b !== "object" || !a || !b) return Object.is(a, b);
  const keys = Object.keys(a);
  return Array.isArray(a) === Array.isArray(b) && keys.length === Object.keys(b).length &&
    keys.every((key) => key in b && isSame(Reflect.get(a, key), Reflect.get(b, key)));
}

/** The old and the new value of each field that differs; a side that is missing counts as null. */
export function changesOf(
  before: object | null | undefined,
  after: object | null | undefined,
  ignored: readonly string[],
): Record<string, { old: unknown; new: unknown }> {
  const valueIn = (row: object | null | undefined, field: string) =>
    Reflect.get(row ?? {}, field) ?? null;
  return Object.fromEntries(
    Object.keys({ ...before, ...after })
      .map((field) => [field, { old: valueIn(before, field), new: valueIn(after, field) }] as const)
      .filter(([field, change]) => !ignored.includes(field) && !isSame(change.old, change.new)),
  );
}
