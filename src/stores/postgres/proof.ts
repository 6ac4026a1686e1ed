/*
 * Makes a reply prove whose it is. A pooler that lets go of a connection in the middle of a
 * pipelined statement hands one client the rows of another, or none, or only the last of its own.
 * So each row repeats a token that was bound for this one run and says how many rows there are, and
 * a query that finds nothing still returns one row, which says 0.
 */
import { storeError } from "../../storage/mod.ts";
import { messageOf } from "../../support/mod.ts";
import { codeOf } from "./client.ts";
import type { Driver } from "./driver.ts";

const ADVICE = "A pooler is probably mixing up its clients, as PgBouncer before 1.21 and " +
  "Supavisor before 2.10 do with postgres.js 4: upgrade it, or set max_pipeline: 1 on every " +
  "client that uses it";

/** No such portal, and parameters that were meant for another statement. */
const MIXED_UP = ["34000", "08P01"];

const QUOTED_OR_WORD = /'[^']*'|"[^"]*"|[()]|\w+/g;

/** Where the first of these words stands outside all quotes and parentheses, or -1. */
function outermost(text: string, ...words: string[]): number {
  let depth = 0;
  for (const { 0: word, index } of text.matchAll(QUOTED_OR_WORD)) {
    if (word === "(") depth++;
    else if (word === ")") depth--;
    else if (depth === 0 && words.includes(word)) return index;
  }
  return -1;
}

/** The statement with a count and the token as its last columns; nothing if it returns no rows. */
function withProof(text: string, token: string): string | undefined {
  // A query of no table has exactly one row, which spares a check the planning of a join.
  if (/^select (?!.*\b(from|where)\b)/s.test(text)) return `${text}, 1, ${token}`;
  const start = outermost(text, "select", "insert", "update", "delete");
  if (/^\s*(select|with)\b/.test(text) && text.startsWith("select", start)) {
    // What comes before stays outermost, as Postgres wants of a `with` that writes.
    return `${text.slice(0, start)}select "postern reply".*, ${token} from (select) "postern one"
      left join (
        select *, count(*) over () from (${text.slice(start)}) "postern rows"
      ) "postern reply" on true`;
  }
  // `returning` cannot count, and a table with rules cannot be written inside a `with`.
  const isWrite = /^\s*(insert|update|delete|with)\b/.test(text);
  return isWrite && outermost(text, "returning") >= 0 ? `${text}, -1, ${token}` : undefined;
}

/**
 * The rows that a statement found, without the count and the token that end each row of its reply.
 * The count is null or 0 in the one row that stands for none, and -1 where the caller must count.
 */
export function ownRows<V>(reply: readonly (readonly V[])[], token: string): V[][] {
  const count = Number(reply[0]?.at(-2));
  const isWhole = count === -1 || reply.length === Math.max(count, 1);
  if (isWhole && reply.every((row) => row.at(-1) === token)) {
    return count === 0 ? [] : reply.map((row) => row.slice(0, -2));
  }
  throw storeError(`Postgres gave a reply that is not to the statement that was sent. ${ADVICE}`);
}

/** Rethrows an error, with the likely cause if it is one that a pooler's mix-up gives. */
export function blamingPooler(error: unknown): never {
  // Drizzle wraps the driver's error.
  const fault = [error, (error as Error | undefined)?.cause]
    .find((one) => MIXED_UP.includes(codeOf(one)!) && /portal|bind message/.test(messageOf(one)));
  throw fault ? storeError(`Postgres failed: ${messageOf(fault)}. ${ADVICE}`, fault) : error;
}

/**
 * Runs a statement that has `parameters` of its own, and returns only rows that are proven to be its.
 * `send` binds `more` after those. Keywords must be in lower case.
 *
 * A statement that returns no rows goes as it is, so send one only inside a transaction, whose
 * connection no pooler gives away.
 */
export async function proven<V>(
  text: string,
  parameters: number,
  send: (text: string, more: string[]) => PromiseLike<V[][]>,
): Promise<V[][]> {
  const proving = withProof(text, `$${parameters + 1}::text`);
  if (!proving) return await send(text, []);
  const token = crypto.randomUUID();
  const reply = await send(proving, [token]).then(undefined, blamingPooler);
  if (reply.length === 0 && /^\s*(insert|update|delete)\b/.test(text)) {
    throw storeError(
      `Postgres wrote no row. Did a trigger or a row policy skip it? If not: ${ADVICE}`,
    );
  }
  return ownRows(reply, token);
}

/** The same driver, all of whose replies are proven, those in its transactions too. */
export function proving(db: Driver): Driver {
  return {
    ...db,
    execute: (text, values = [], prepare) =>
      proven(text, values.length, (text, more) => db.execute(text, [...values, ...more], prepare)),
    async raw(text, values) {
      let types: number[] = [];
      const rows = await proven(text, values.length, async (text, more) => {
        const result = await db.raw(text, [...values, ...more]);
        types = result.types;
        return result.rows;
      });
      return { rows, types };
    },
    begin: (mode, work) => db.begin(mode, (tx) => work(proving(tx))),
  };
}
