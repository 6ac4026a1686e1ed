import { literal } from "../../sql/mod.ts";
import {
  type Commit,
  pastDeadline,
  type Query,
  type Reader,
  type Rows,
  storeError,
  type Table,
} from "../../storage/mod.ts";
import { messageOf } from "../../support/mod.ts";
import { appendStatements } from "./journal.ts";
import { checkFormat, formatGuard } from "./migrations.ts";
import { OVERTAKEN, Overtaken, untilCommitted } from "./retrying.ts";
import type { Site } from "./site.ts";
import { type Statement, statement } from "./statement.ts";
import { changeStatements, parseRow, selection } from "./tables.ts";
import { isTransient, MAX_TRIES, repeatable } from "./transient.ts";

/*
 * A write holds no lock while it reads. It notes a revision of the `state` row, and its commit is
 * one batch that fails unless that still stands. A write that keeps losing claims the row, and
 * others hold back until it is done or its claim lapses. Safety never rests on a claim.
 *
 * D1 can fail a batch that it has committed. So a commit leaves a receipt in `claimed_until`, where
 * so small a number claims nothing, and is tried again only once it is known not to have happened.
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
  readonly #losses: number;
  #overtaken = false;
  #exclusive = false;
  /** The revision that its reads saw. */
  #seen: number | undefined;
  /** The count of all writes, as it last saw it. */
  #revision = 0;
  committed = false;

  constructor(site: Site, claimant: string, losses: number, expired: () => boolean) {
    this.#site = site;
    this.#claimant = claimant;
    this.#losses = losses;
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
    const rows = await this.#read(selection(this.#site.prefix, query as Query));
    return rows.map(parseRow<Rows[T]>);
  }

  /** Reads the `state` row, and at the same moment the rows of a query. */
  async #read(query?: Statement): Promise<string[]> {
    const { driver, prefix } = this.#site;
    const state = `select json_array(format, ${this.#counter}, claimant, revision) as v
      from ${prefix}state`;
    const reads = [{ text: state, values: [] }, ...query ? [query] : []];
    const claims = this.#claimant !== NO_CLAIM;
    const claim = `update ${prefix}state
      set claimant = ?1, claimed_until = ${NOW} + ${CLAIM_SECONDS} where ${mayGo("?1")}`;
    const replies = claims
      ? await repeatable(() => driver.write([{ text: claim, values: [this.#claimant] }, ...reads]))
      : await driver.read(reads);
    const [format, counted, claimant, revision] = JSON.parse(replies.at(-reads.length)![0] ?? "[]");
    checkFormat(format);
    this.#revision = revision;
    this.#seen ??= counted;
    this.#overtaken ||= counted !== this.#seen || (claims && claimant !== this.#claimant);
    if (this.#overtaken) throw new Overtaken();
    return replies.at(-1)!;
  }

  async commit({ changes, entries = [] }: Commit, driver = this.#site.driver): Promise<void> {
    if (this.#overtaken) throw new Overtaken();
    // Without a revision to compare, nothing could tell what became of a batch that D1 failed.
    if (driver.remote && this.#seen === undefined) await this.#read();
    if (this.#expired()) throw pastDeadline();
    const { prefix } = this.#site;
    const receipt = driver.remote ? crypto.getRandomValues(new Uint32Array(1))[0]! + 1 : 0;
    const guard = statement((bind) => {
      const tests = [
        // A transaction has the file's lock, and cannot wait.
        driver.joined ? "1" : mayGo(bind(this.#claimant)),
        ...this.#seen === undefined ? [] : [`${this.#counter} = ${bind(this.#seen)}`],
      ];
      return `update ${prefix}state set claimant = '', claimed_until = ${bind(receipt)},
        exclusive_revision = exclusive_revision + ${Number(this.#exclusive)},
        revision = case when ${tests.join(" and ")} then revision + 1 else ${OVERTAKEN} end`;
    });
    await driver.write([
      formatGuard(prefix),
      guard,
      ...changeStatements(prefix, changes),
      ...appendStatements(prefix, entries),
    ]).catch((error) => isTransient(error) ? this.#settle(receipt, error) : Promise.reject(error));
    this.committed = true;
  }

  /**
   * Returns if the batch that failed was committed. If no write was, it moves the revisions on, so
   * that a copy of the batch which is still on its way must fail, and has the write start again.
   */
  async #settle(receipt: number, error: unknown): Promise<void> {
    const { driver, prefix } = this.#site;
    const fence = statement((bind) =>
      `update ${prefix}state set revision = revision + 1, exclusive_revision = exclusive_revision + 1,
        claimed_until = ${bind(-receipt)} where revision = ${bind(this.#revision)}`
    );
    const last = { text: `select claimed_until || '' as v from ${prefix}state`, values: [] };
    const found = await repeatable(() => driver.write([fence, last]))
      .then(([, rows]) => Number(rows![0]), () => undefined);
    if (found === receipt) return;
    if (found === -receipt) throw this.#losses + 1 < MAX_TRIES ? new Overtaken() : error;
    throw storeError(
      `Cannot tell whether D1 committed the write (${messageOf(error)}): check, or repeat it`,
      error,
    );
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
      return run(last = new Attempt(site, claimant, losses, expired));
    });
  } finally {
    if (claimant !== NO_CLAIM && !last?.committed) {
      const text = `update ${prefix}state set claimant = '' where claimant = ?1`;
      // Should this fail, the claim lapses.
      await driver.write([{ text, values: [claimant] }]).catch(() => {});
    }
  }
}
