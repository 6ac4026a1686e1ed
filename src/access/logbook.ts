import type { LogArguments } from "../policy/mod.ts";
import { invalid, PosternError, show } from "../support/mod.ts";

/**
 * A log that has ended.
 * @internal
 */
export interface FinishedLog {
  /** The name it was started under. */
  readonly name: string;
  /** A copy of its lines. */
  readonly lines: string[];
}

/** Options of a {@linkcode Logbook}. */
export interface LogbookOptions {
  /** Called with each log that ends, to persist it. `flush()` waits for what it returns. */
  readonly onEnd?: (log: FinishedLog) => unknown;
  /** Told when `onEnd` fails. Default `console.error`. */
  readonly onError?: (error: unknown) => void;
}

/**
 * Which lines of a log to read, and in what form.
 * @internal
 */
export interface ReadLogOptions<Raw extends boolean> {
  /** Only lines with one of these tags. None given means all lines. */
  readonly tags?: readonly string[];
  /** Whether to return a copy of the lines instead of one text. */
  readonly raw?: Raw;
}

export interface Line {
  readonly text: string;
  readonly tag: string | undefined;
}

export function toLines(given: LogArguments): Line[] {
  const last = given.at(-1);
  const tagged = typeof last === "object" && last !== null && !Array.isArray(last);
  return (tagged ? given.slice(0, -1) : given).map((text) => {
    if (typeof text !== "string") throw invalid(`Cannot log ${show(text)}: expected a string`);
    return { text, tag: (tagged && last.tag) || undefined };
  });
}

function read(lines: readonly Line[], { tags, raw }: ReadLogOptions<boolean>): string | string[] {
  const texts = lines
    .filter(({ tag }) => !tags?.length || (tag !== undefined && tags.includes(tag)))
    .map(({ text }) => text);
  return raw ? texts : texts.join("\n");
}

/**
 * Named logs that nest. Give one to any object that has a story to tell.
 *
 * ```ts
 * import { Logbook } from "@postern/authz";
 *
 * const order = { id: 7, logs: new Logbook() };
 * order.logs.start("checkout");
 * order.logs.log("Card declined", { tag: "error" });
 * order.logs.end();
 * order.logs.get("checkout", { tags: ["error"] }); // => "Card declined"
 * ```
 */
export class Logbook {
  readonly #options: LogbookOptions;
  readonly #open: { readonly name: string; readonly lines: Line[] }[] = [];
  readonly #finished = new Map<string, readonly Line[]>();
  readonly #saving = new Set<Promise<unknown>>();
  #last: readonly Line[] | undefined;

  /** Makes an empty logbook. */
  constructor(options: LogbookOptions = {}) {
    this.#options = options;
  }

  /** Opens a log and makes it the active one. A name can be used again once its log has ended. */
  start(name: string): void {
    if (this.#open.some((log) => log.name === name)) {
      throw new PosternError("conflict", `Cannot start log ${show(name)}: it is already active`);
    }
    this.#open.push({ name, lines: [] });
  }

  /** Adds lines to the active log. */
  log(...lines: LogArguments): void {
    this.#active("add to").lines.push(...toLines(lines));
  }

  /** Finishes the active log, which replaces any earlier one of its name, and resumes the outer one. */
  end(): FinishedLog {
    const { name, lines } = this.#active("end");
    this.#open.pop();
    this.#finished.set(name, lines);
    this.#last = lines;
    const copy = () => ({ name, lines: lines.map(({ text }) => text) });
    const { onEnd, onError = console.error } = this.#options;
    if (onEnd) {
      const saving: Promise<unknown> = new Promise((resolve) => resolve(onEnd(copy())))
        .catch(onError)
        .finally(() => this.#saving.delete(saving));
      this.#saving.add(saving);
    }
    return copy();
  }

  /** Drops the active log and resumes the outer one. */
  discard(): void {
    this.#active("discard");
    this.#open.pop();
  }

  /** Reads a finished log. */
  get<Raw extends boolean = false>(
    name: string,
    options: ReadLogOptions<Raw> = {},
  ): Raw extends true ? string[] : string {
    const lines = this.#finished.get(name);
    if (!lines) throw new PosternError("not-found", `No finished log is named ${show(name)}`);
    return read(lines, options) as never;
  }

  /** Reads the log that ended last. */
  getLast<Raw extends boolean = false>(
    options: ReadLogOptions<Raw> = {},
  ): Raw extends true ? string[] : string {
    if (!this.#last) throw new PosternError("not-found", "No log has finished yet");
    return read(this.#last, options) as never;
  }

  /** Resolves when every `onEnd` call so far has settled. */
  async flush(): Promise<void> {
    await Promise.all(this.#saving);
  }

  #active(doing: string): { readonly name: string; readonly lines: Line[] } {
    const log = this.#open.at(-1);
    if (!log) throw invalid(`Cannot ${doing} a log: none is active; call start() first`);
    return log;
  }
}
