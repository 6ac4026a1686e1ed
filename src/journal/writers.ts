import { checkKeys, invalid, oneLine, show } from "../support/mod.ts";
import type { JournalEntry } from "./entry.ts";

/** Somewhere for entries to go. */
export interface JournalWriter {
  /** Keeps a batch of entries, and throws or rejects if it could not. */
  write(entries: readonly JournalEntry[]): unknown;
}

/** Options of {@linkcode logWriter}. */
export interface LogWriterOptions<Level extends string> {
  /** An object with a method for each level. Default `console`. */
  readonly logger?: (Readonly<Record<NoInfer<Level>, (line: string) => unknown>>) | undefined;
  /** The method to call. Default `"info"`. */
  readonly level?: Level | undefined;
}

export function toJsonLine(entry: JournalEntry): string {
  return oneLine(JSON.stringify(entry));
}

/** A writer that logs each entry as one line of JSON. */
export function logWriter<Level extends string = "info">(
  options: LogWriterOptions<Level> = {},
): JournalWriter {
  checkKeys(options, ["logger", "level"], "create a log writer");
  const logger = (options.logger ?? console) as Record<string, (line: string) => unknown>;
  const level = options.level ?? "info";
  if (typeof logger[level] !== "function") throw invalid(`The logger has no level ${show(level)}`);
  return {
    write: (entries) => Promise.all(entries.map((entry) => logger[level]!(toJsonLine(entry)))),
  };
}
