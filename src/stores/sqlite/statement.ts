import type { Fragment } from "../../sql/mod.ts";
import { messageOf } from "../../support/mod.ts";

/** All three drivers bind these alike. A number goes as a real, even if it is whole. */
export type Bound = string | number | null;

/** Its parameters are `?1`, `?2` and so on. If it has rows, they have one text column, `v`. */
export interface Statement {
  readonly text: string;
  readonly values: readonly Bound[];
}

export type Bind = (value: Bound) => string;

/**
 * The plus hides the value from the planner. After `analyze`, or near a partial index, it would
 * look at the value and so compile the statement again at every run.
 */
export function parameter(position: number): string {
  return `+?${position}`;
}

/** Writes a statement. A value that is bound twice takes one of D1's 100 parameters. */
export function statement(write: (bind: Bind) => string): Statement {
  const values: Bound[] = [];
  const text = write((value) => parameter(values.indexOf(value) + 1 || values.push(value)));
  return { text, values };
}

export function toStatement({ strings, values }: Fragment): Statement {
  return statement((bind) =>
    strings.reduce((text, string, at) => text + bind(values[at - 1] as Bound) + string)
  );
}

/** A subquery of any number of values, from one parameter. */
export function each(bind: Bind, values: readonly unknown[]): string {
  return `(select value from json_each(${bind(JSON.stringify(values))}))`;
}

/** D1 takes five terms in one compound query. */
export function unionAll(terms: readonly string[]): string {
  if (terms.length <= 5) return terms.join("\nunion all ");
  return unionAll([`select * from (${unionAll(terms.slice(0, 5))})`, ...terms.slice(5)]);
}

/**
 * An expression that fails its statement, and so its batch, with `words` in the message. Outside
 * a trigger SQLite has no `raise`, but it quotes a JSON path that it cannot read.
 */
export function failing(words: string): string {
  return `json_extract('{}', 'postern: ' || ${words})`;
}

/** The words of the `failing` expression that an error came from. */
export function wordsOf(error: unknown): string | undefined {
  return /JSON path.*'postern: ([^']*)'/.exec(messageOf(error))?.[1];
}

/** D1 takes 2 MB in one value, and a character may be three bytes. */
const MAX_CHUNK_LENGTH = 500_000;

/** The items as JSON arrays, each short enough to be one parameter. */
export function jsonChunks(items: readonly unknown[]): string[] {
  const chunks: string[][] = [];
  let length = Infinity;
  for (const text of items.map((item) => JSON.stringify(item))) {
    if (length + text.length > MAX_CHUNK_LENGTH) {
      chunks.push([]);
      length = 0;
    }
    chunks.at(-1)!.push(text);
    length += text.length + 1;
  }
  return chunks.map((texts) => `[${texts}]`);
}

/** The columns of a chunk of rows, each of which is an array, as `json_each` gives them. */
export function itemColumns(count: number): string {
  return Array.from({ length: count }, (_, index) => `value ->> ${index}`).join(", ");
}
