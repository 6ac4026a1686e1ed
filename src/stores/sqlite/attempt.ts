import {
  type Commit,
  pastDeadline,
  type Query,
  type Reader,
  type Rows,
  type Table,
} from "../../storage/mod.ts";
import { appendStatements } from "./journal.ts";
import { checkFormat, formatGuard } from "./migrations.ts";
import { OVERTAKEN, Overtaken, untilCommitted } from "./retrying.ts";
import type { Site } from "./site.ts";
import { literal, type Statement, statement } from "./statement.ts";
import { changeStatements, parseRow, selection } from "./tables.ts";

/*
 * A write holds no lock while it reads. It notes a revision of the `state` row, and its commit is
 * one batch that fails unless that still stands. A write that keeps losing claims the row, and
 * others hold back until it is done or its claim lapses. Safety never rests on a claim.
 */

const LOSSES_BEFORE_CLAIM = 2;
const CLAIM_SECONDS = 2;
const NOW = "julianday('now') * 86400";

/** Sorts after every claimant. */
const NO_CLAIM = "~";

/** The older write goes first, so each in time is the oldest. */
function mayGo(claimant: string): string {
  return `(claimant = '' or claimant >= ${claimant} or claimed_until < ${NOW})`;
}

/** Has a row while some write holds a claim. */
export function claimQuery(prefix: string): Statement {
  const text = `select '' as v from ${prefix}state where not ${mayGo(literal(NO_CLAIM))}`;
  return { text, values: [] };
}

/** One try at a write. */
export class Attempt {
  readonly #site: Site;
  readonly #claimant: string;
  readonly #expired: () => boolean;
  #overtaken = false;
  #exclusive = false;
  /** The revision that its reads saw. */
  #seen: number | undefined;
  committed = false;

  constructor(site: Site, claimant: string, expired: () => boolean) {
    this.#site = site;
    this.#claimant = claimant;
    this.#expired = expired;
  }

  /** The count of the writes that this one must not miss. */
  get #counter(): string {
    return this.#exclusive ? "revision" : "exclusive_revision";
  }

  /** Runs `work` on reads that agree with each other, so that even its refusal is sound. */
  plan<C>(exclusive: boolean, work: (reader: Reader) => Promise<C>): Promise<C> {
    this.#exclusive = exclusive;
    this.#seen = undefined;
    return work({ query: (query) => this.#query(query) });
  }

  async #query<T extends Table>(query: Query<T>): Promise<Rows[T][]> {
    const { driver, prefix } = this.#site;
    const state = `select json_array(format, ${this.#counter}, claimant) as v from ${prefix}state`;
    const reads = [{ text: state, values: [] }, selection(prefix, query as Query)];
    const claims = this.#claimant !== NO_CLAIM;
    const claim = `update ${prefix}state
      set claimant = ?1, claimed_until = ${NOW} + ${CLAIM_SECONDS} where ${mayGo("?1")}`;
    const replies = claims
      ? await driver.write([{ text: claim, values: [this.#claimant] }, ...reads])
      : await driver.read(reads);
    const [format, revision, claimant] = JSON.parse(replies.at(-2)![0] ?? "[]");
    checkFormat(format);
    this.#seen ??= revision;
    this.#overtaken ||= revision !== this.#seen || (claims && claimant !== this.#claimant);
    if (this.#overtaken) throw new Overtaken();
    return replies.at(-1)!.map(parseRow<Rows[T]>);
  }

  async commit({ changes, entries = [] }: Commit, driver = this.#site.driver): Promise<void> {
    if (this.#overtaken) throw new Overtaken();
    if (this.#expired()) throw pastDeadline();
    const { prefix } = this.#site;
    const guard = statement((bind) => {
      const tests = [
        // A transaction has the file's lock, and cannot wait.
        driver.joined ? "1" : mayGo(bind(this.#claimant)),
        ...this.#seen === undefined ? [] : [`${this.#counter} = ${bind(this.#seen)}`],
      ];
      return `update ${prefix}state set claimant = '',
        exclusive_revision = exclusive_revision + ${Number(this.#exclusive)},
        revision = case when ${tests.join(" and ")} then revision + 1 else ${OVERTAKEN} end`;
    });
    await driver.write([
      formatGuard(prefix),
      guard,
      ...changeStatements(prefix, changes),
      ...appendStatements(prefix, entries),
    ]);
    this.committed = true;
  }
}

/** Runs `run` until one of its attempts is not overtaken. */
export async function contend<T>(site: Site, run: (attempt: Attempt) => Promise<T>): Promise<T> {
  const { driver, prefix } = site;
  const since = Date.now();
  let claimant = NO_CLAIM;
  let last: Attempt | undefined;
  try {
    return await untilCommitted(driver, prefix, (losses, expired) => {
      if (losses === LOSSES_BEFORE_CLAIM) claimant = `${since} ${crypto.randomUUID()}`;
      return run(last = new Attempt(site, claimant, expired));
    });
  } finally {
    if (claimant !== NO_CLAIM && !last?.committed) {
      const text = `update ${prefix}state set claimant = '' where claimant = ?1`;
      // Should this fail, the claim lapses.
      await driver.write([{ text, values: [claimant] }]).catch(() => {});
    }
  }
}
