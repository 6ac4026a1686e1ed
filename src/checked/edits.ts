/* Replaces parts of SQL text. */
import { type Fragment, joined, verbatim } from "../sql/mod.ts";
import type { Token } from "./tokens.ts";

export interface Edit {
  readonly start: number;
  readonly end: number;
  readonly sql: Fragment;
}

/** The edits that put what `valueAt` gives for its index in place of each parameter. */
export function parametersOf(tokens: readonly Token[], valueAt: (at: number) => Fragment): Edit[] {
  return tokens.flatMap(({ kind, text, start, end }) =>
    kind === "parameter" ? { start, end, sql: valueAt(Number(text)) } : []
  );
}

export function edited(text: string, edits: readonly Edit[]): Fragment {
  const parts: Fragment[] = [];
  let done = 0;
  for (const { start, end, sql } of edits.toSorted((a, b) => a.start - b.start || a.end - b.end)) {
    parts.push(verbatim(text.slice(done, start)), sql);
    done = end;
  }
  return joined([...parts, verbatim(text.slice(done))], "");
}
