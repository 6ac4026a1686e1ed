/**
 * What went wrong, for code that handles a {@linkcode PosternError}.
 *
 * - `"invalid"`: an argument is malformed, unknown or past a limit.
 * - `"not-found"`: something that the call refers to does not exist.
 * - `"conflict"`: the call contradicts what is stored.
 * - `"rule"`: a check could not be decided.
 * - `"store"`: the store failed, or is not migrated.
 * @internal
 */
export type ErrorCode = "invalid" | "not-found" | "conflict" | "rule" | "store";

/** An error of Postern's own. It is never a denial: see `PermissionDenied` for those. */
export class PosternError extends Error {
  /** The class name, which survives minification. */
  override name = "PosternError";
  /** The kind of fault. */
  readonly code: ErrorCode;

  /** Makes an error of the given kind. */
  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

export function invalid(message: string): PosternError {
  return new PosternError("invalid", message);
}

/** An invalid value of a kind that apps pass on from the request, so the fault is the client's. */
class BadRequest extends PosternError {
  /** The 400 response. Hono looks for this method, as it does on `HTTPException`. */
  getResponse(): Response {
    return Response.json({ error: "invalid", message: this.message }, { status: 400 });
  }
}

export function badRequest(message: string): PosternError {
  return new BadRequest("invalid", message);
}

/**
 * Checks a value that apps take from a query string. If it has the right type, as `typed` says, a
 * fault in it is the client's. The wrong type is the program's, and stays a 500.
 */
export function fromRequest<T>(typed: boolean, check: () => T): T {
  try {
    return check();
  } catch (error) {
    const isInvalid = error instanceof PosternError && error.code === "invalid";
    throw typed && isInvalid ? badRequest(error.message) : error;
  }
}

/** Escapes whatever could start a new line, or drive a terminal, in a log. */
export function oneLine(text: string): string {
  return text.replace(
    /[\p{Cc}\u2028\u2029]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** A name with its article. */
export function an(name: string): string {
  return `${/^[aeio]/i.test(name) ? "an" : "a"} ${name}`;
}

/** A value as a message quotes it: short, on one line, and without an object's contents. */
export function show(value: unknown): string {
  if (typeof value === "string") {
    return oneLine(JSON.stringify(value.length > 80 ? `${value.slice(0, 80)}…` : value));
  }
  if (value instanceof Date) return value.toJSON() ?? "an invalid date";
  if (Array.isArray(value)) {
    const items = value.slice(0, 8).map((item) => Array.isArray(item) ? "[…]" : show(item));
    return `[${items.join(", ")}${value.length > 8 ? ", …" : ""}]`;
  }
  if (value instanceof Promise) return "a promise";
  if (typeof value === "function") return "a function";
  return typeof value === "object" && value !== null ? "an object" : String(value);
}

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      next.push(Math.min(next[j]! + 1, row[j + 1]! + 1, row[j]! + (a[i] === b[j] ? 0 : 1)));
    }
    row = next;
  }
  return row[b.length]!;
}

/** The known name that takes the fewest edits to reach, if that is no more than `edits`. */
export function nearest(name: string, known: Iterable<string>, edits: number): string | undefined {
  let best: string | undefined;
  let least = edits + 1;
  for (const candidate of known) {
    if (Math.abs(candidate.length - name.length) >= least) continue;
    const distance = editDistance(name, candidate);
    if (distance < least) [best, least] = [candidate, distance];
  }
  return best;
}

/** The tail of an "unknown name" message: the nearest known name, if one is near. */
export function suggest(name: unknown, known: Iterable<string>): string {
  const best = typeof name === "string" && name.length <= 600 && nearest(name, known, 2);
  return best ? `; did you mean ${show(best)}?` : "";
}

/** `Array.isArray`, which cannot tell the type checker of a readonly array. */
export function isList(value: unknown): value is readonly unknown[] {
  return Array.isArray(value);
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** The message of whatever was thrown, or "". */
export function messageOf(error: unknown): string {
  return isRecord(error) && typeof error.message === "string" ? error.message : "";
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === "function";
}

/** Refuses unknown keys: an ignored `objectId` would turn an object grant into a type-wide one. */
export function checkKeys(options: unknown, known: readonly string[], doing: string): void {
  if (!isRecord(options)) {
    throw invalid(`Cannot ${doing}: expected an object, got ${show(options)}`);
  }
  for (const key in options) {
    if (known.includes(key)) continue;
    const hint = suggest(key, known) || `; expected ${known.join(", ")}`;
    throw invalid(`Cannot ${doing}: unknown key ${show(key)}${hint}`);
  }
}

export function checkList<T>(value: readonly T[], what: string): readonly T[] {
  if (!Array.isArray(value)) {
    throw invalid(`Invalid ${what}: expected an array, got ${show(value)}`);
  }
  return value;
}

export function checkInteger(value: unknown, what: string, min: number, max: number): number {
  if (typeof value === "number" && Number.isInteger(value) && value >= min && value <= max) {
    return value;
  }
  throw invalid(`Invalid ${what} ${show(value)}: expected a whole number from ${min} to ${max}`);
}
