/*
 * SQL that tells whether what a judgement read is still so. Each row that was read came with a
 * print, which is text that changes when the row does, and the same query must give the same prints.
 */
import { type Fragment, fragment, joined, quoteName, verbatim } from "../sql/mod.ts";
import { messageOf } from "../support/mod.ts";

const STALE = "postern: what the write was judged by has changed";
/** D1 takes 32 arguments in one call. */
const MAX_ARGUMENTS = 30;

export function printOf(columns: readonly Fragment[], isPostgres: boolean): Fragment {
  if (isPostgres) return fragment`row(${joined(columns, ", ")})::text`;
  const parts: Fragment[] = [];
  for (let at = 0; at < columns.length; at += MAX_ARGUMENTS) {
    const quoted = columns.slice(at, at + MAX_ARGUMENTS).map((one) => fragment`quote(${one})`);
    parts.push(fragment`json_array(${joined(quoted, ", ")})`);
  }
  return joined(parts, " || ");
}

export const DIGEST_LENGTH = 64;

/** On Postgres: a print of that length, however much the columns hold. */
export function digestOf(columns: readonly Fragment[]): Fragment {
  return fragment`encode(sha256(convert_to(${printOf(columns, true)}, 'UTF8')), 'hex')`;
}

/** What goes before a query of prints, and after it, to test that it gives exactly these. */
export function around(prints: readonly string[], isPostgres: boolean): [Fragment, Fragment] {
  const [count, list] = [verbatim(`${prints.length}`), JSON.stringify(prints)];
  const known = isPostgres
    ? fragment`v::text in (select json_array_elements_text(${list}::text::json))`
    : fragment`v in (select value from json_each(${list}))`;
  const name = verbatim(quoteName("judged"));
  return [
    fragment`(select count(*) = ${count} and count(*) filter (where ${known}) = ${count} from (`,
    isPostgres ? fragment`) ${name}(v))` : fragment`) ${name})`,
  ];
}

/** What goes before a test, and after it, to fail the whole statement unless it passes. */
export function insisting(isPostgres: boolean): [string, string] {
  // Outside a function neither can raise an error, but both quote a text that they cannot read.
  return isPostgres
    ? ["(case when ", ` then 'true' else '${STALE}' end)::bool`]
    : ["json_extract('1', case when ", ` then '$' else '${STALE}' end)`];
}

/** Drizzle's own error quotes the SQL, which always has these words. */
export function isStale(error: unknown): boolean {
  const cause = (error as Error | undefined)?.cause;
  return cause ? isStale(cause) : messageOf(error).includes(STALE);
}
