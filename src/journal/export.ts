import { streamOf, toCsvLine } from "../support/mod.ts";
import type { JournalEntry } from "./entry.ts";
import { toJsonLine } from "./writers.ts";

type Columns = Record<string, (entry: JournalEntry) => string | null | undefined>;

const COLUMNS: Columns = {
  id: (entry) => entry.id,
  timestamp: (entry) => entry.timestamp.toISOString(),
  action: (entry) => entry.action,
  userId: (entry) => entry.userId,
  userLabel: (entry) => entry.userLabel,
  resource: (entry) => entry.resource,
  objectId: (entry) => entry.objectId,
  objectLabel: (entry) => entry.objectLabel,
  description: (entry) => entry.description,
  payload: (entry) => JSON.stringify(entry.payload),
  method: (entry) => entry.request?.method,
  path: (entry) => entry.request?.path,
  requestId: (entry) => entry.request?.id,
};

const WITH_IMPERSONATOR: Columns = {
  ...COLUMNS,
  impersonatorId: (entry) => entry.impersonator?.id,
  impersonatorLabel: (entry) => entry.impersonator?.label,
};

async function* lines(
  pages: AsyncIterable<readonly JournalEntry[]>,
  format: "jsonl" | "csv",
  columns: Columns,
): AsyncGenerator<string> {
  // The byte-order mark makes Excel read UTF-8.
  let head = format === "csv" ? `\ufeff${toCsvLine(Object.keys(columns))}` : "";
  for await (const entries of pages) {
    yield head +
      entries.map((entry) =>
        format === "csv"
          ? toCsvLine(Object.values(columns).map((cell) => cell(entry)))
          : `${toJsonLine(entry)}\n`
      ).join("");
    head = "";
  }
}

/** Reads a page only when the consumer has taken the last. A failure errors the stream. */
export function toStream(
  pages: AsyncIterable<readonly JournalEntry[]>,
  format: "jsonl" | "csv",
  impersonators: boolean,
): ReadableStream<Uint8Array> {
  return streamOf(lines(pages, format, impersonators ? WITH_IMPERSONATOR : COLUMNS));
}
