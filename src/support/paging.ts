import { fromBase64Url, toBase64Url } from "./base64.ts";
import { checkInteger, fromRequest, invalid, show } from "./errors.ts";
import { isStorable } from "./ids.ts";

export const MAX_PAGE_SIZE = 1000;
const MAX_CURSOR_LENGTH = 12_000;

/** Which part of a listing to return. */
export interface ListOptions {
  /** At most this many items, up to 1,000. Default 100. */
  readonly limit?: number | undefined;
  /** The `next` of the previous part. */
  readonly cursor?: string | null | undefined;
}

/** One part of a listing. */
export interface Listing<T> {
  /** The items, in the listing's order. */
  readonly items: T[];
  /** The cursor of the following part, or `null` at the end. */
  readonly next: string | null;
}

export const LIST_KEYS: readonly string[] = ["limit", "cursor"];

function decodeCursor(cursor: string, width: number): string[] {
  try {
    if (cursor.length <= MAX_CURSOR_LENGTH) {
      const position: unknown = JSON.parse(fromBase64Url(cursor));
      if (
        Array.isArray(position) && position.length === width &&
        position.every((part) => typeof part === "string" && isStorable(part))
      ) return position;
    }
  } catch {
    // Reported below, like every other malformed cursor.
  }
  throw invalid(`Invalid cursor ${show(cursor)}: pass the "next" of the same listing`);
}

/** An item with its position, `width` strings that a later call can continue after. */
export type Positioned<T> = readonly [item: T, position: readonly string[]];

/** Takes one part from `source`, which is told where to start and how much will be taken. */
export async function page<T>(
  { limit = 100, cursor }: ListOptions,
  width: number,
  source: (
    after: string[] | undefined,
    wanted: number,
  ) => AsyncIterable<Positioned<T>> | Iterable<Positioned<T>>,
): Promise<Listing<T>> {
  fromRequest(typeof limit === "number", () => checkInteger(limit, "limit", 1, MAX_PAGE_SIZE));
  const after = cursor === undefined || cursor === null
    ? undefined
    : fromRequest(typeof cursor === "string", () => decodeCursor(cursor, width));
  const items: T[] = [];
  let last: readonly string[] = [];
  for await (const [item, position] of source(after, limit + 1)) {
    if (items.length === limit) return { items, next: toBase64Url(JSON.stringify(last)) };
    items.push(item);
    last = position;
  }
  return { items, next: null };
}
