/*
 * Makes a judgement and its write atomic. The judgement holds no lock unless it must, since a rule
 * or a loader may need a connection. The write then goes ahead only if all that was read is still so,
 * and is otherwise judged again.
 */
import { and, type SQL, sql } from "drizzle-orm";
import { keptEntries } from "../directory/mod.ts";
import { rolesIn } from "../policy/mod.ts";
import { backOff } from "../storage/mod.ts";
import { runBatch } from "../stores/drizzle/internal.ts";
import { createQueue, invalid, PosternError, show } from "../support/mod.ts";
import { followUp, sharesTransaction, takeOverJournal } from "./aftermath.ts";
import type { Write } from "./builders.ts";
import type { Builder, Builders, Values } from "./drizzle.ts";
import { Judgement } from "./judgement.ts";
import { recalledFor } from "./recall.ts";
import type { Recalled, Site } from "./site.ts";
import { insist, mayEnd, mayMove, Refused, settle, type Settled } from "./step.ts";
import type { CheckedTable } from "./tables.ts";
import { buildersAt } from "./targets.ts";
import { isStale } from "./unchanged.ts";

const MAX_TRIES = 25;
/** D1 limits the length of a statement, and the depth of an expression. */
const TESTS_IN_A_STATEMENT = { postgres: 50, sqlite: 1 };

/** A write, or in a batch a read of the handle's. */
export type Item = { readonly write: Write } | { readonly read: Builder };

/** What the app gets for each item; undefined if the judgement no longer stood. */
type Outcome = unknown[] | undefined;

/**
 * Two removals of an owner, or two moves in a tree, can each be harmless and do harm together,
 * without sharing a row. So on Postgres they take turns, by a lock on these tables.
 */
function tablesToLock({ ground, outside: { definition } }: Site, write: Settled): CheckedTable[] {
  const { target, target: { resource } } = write;
  const takesRole = keptEntries(definition, rolesIn(definition, resource))
    .some((entry) => entry.link && mayEnd(write, entry));
  const nests = resource.ancestors.has(resource.name) && mayMove(write);
  if (!nests) return takesRole ? [target] : [];
  return [...ground.tables.all.values()].filter((other) =>
    other.resource.ancestors.has(resource.name) && resource.ancestors.has(other.resource.name)
  );
}

async function lock(site: Site, tables: readonly CheckedTable[]): Promise<void> {
  const db = site.db as unknown as Builders;
  const paths = tables.map(({ typed }) => typed.path).sort().join(", ");
  const [, [level]] = await Promise.all([
    // The one mode that excludes itself and no ordinary write; advisory locks fail behind poolers.
    db.execute(sql.raw(`lock table ${paths} in share update exclusive mode`)),
    selecting(site, sql`current_setting('transaction_isolation')`),
  ]);
  if (level!.value === "read committed") return;
  throw invalid(
    `Cannot check this write of ${paths} at isolation level ${
      show(level!.value)
    }, whose snapshot ` +
      'may be older than a rival\'s write: use "read committed"',
  );
}

function selecting(site: Site, value: SQL): Builder {
  return buildersAt(site).select({ value: value.as("value") }).from(sql`(select 1) "one"`);
}

function groupsOf(site: Site, tests: readonly SQL[]): SQL[] {
  const size = TESTS_IN_A_STATEMENT[site.isPostgres ? "postgres" : "sqlite"];
  return Array.from(
    { length: Math.ceil(tests.length / size) },
    (_, at) => and(...tests.slice(at * size, (at + 1) * size))!,
  );
}

async function judge(
  site: Site,
  writes: readonly Settled[],
  recalled?: Recalled,
): Promise<Judgement> {
  const judgement = new Judgement(site, writes, recalled);
  await judgement.pass();
  return judgement;
}

/** Only the journal needs the fields that no check read, and that may so have changed since. */
function rereads(
  { isPostgres, outside }: Site,
  { found, write }: Judgement["steps"][number],
): boolean {
  return !isPostgres && !!outside.recorder && !!write.changes && found.length > 0;
}

/** In a transaction, which on Postgres holds the rows and on SQLite the whole database. */
async function inTransaction(site: Site, judgement: Judgement): Promise<Outcome> {
  for (const test of groupsOf(site, judgement.tests)) {
    const [reply] = await selecting(site, sql`case when ${test} then 1 else 0 end`);
    if (Number(reply!.value) !== 1) return undefined;
  }
  const step = judgement.steps[0]!.at(site);
  const earlier = rereads(site, step) ? await step.reread : [];
  const results = [step.take(step.isIdle ? [] : await step.query(), earlier)];
  await followUp(site, judgement);
  return results;
}

/** Postgres's usual way: one statement that both tests and writes. */
async function inOneStatement(site: Site, judgement: Judgement): Promise<Outcome> {
  const step = judgement.steps[0]!.at(site);
  const [test = sql`true`, ...more] = groupsOf(site, judgement.tests);
  if (more.length > 0) return undefined;
  const replies = await step.query(test);
  if (step.write.kind !== "insert" && replies.length === 0) return undefined;
  const results = [step.take(replies)];
  await followUp(site, judgement);
  return results;
}

/** D1's way, and libSQL's. All tests come first, and one that fails undoes the batch. */
async function inBatch(site: Site, judgement: Judgement, items: readonly Item[]): Promise<Outcome> {
  const queries = groupsOf(site, judgement.tests).map((test) =>
    selecting(site, insist(test, false))
  );
  const add = (query: Builder) => queries.push(query) - 1;
  const steps = [...judgement.steps];
  const takers = items.map((item): (replies: Values[][]) => unknown => {
    if ("read" in item) {
      const at = add(item.read);
      return (replies) => replies[at];
    }
    const step = steps.shift()!;
    if (step.isIdle) return () => step.take([]);
    const [earlier, at] = [rereads(site, step) ? add(step.reread) : -1, add(step.query())];
    return (replies) => step.take(replies[at]!, replies[earlier]);
  });
  const replies = await runBatch(site.db, queries) as Values[][];
  // Drizzle's own batch does not tell its cache.
  const tables = judgement.steps.map(({ write }) => write.target.table);
  await (site.db as unknown as Builders).$cache?.invalidate({ tables });
  const results = takers.map((take) => take(replies));
  await followUp(site, judgement);
  return results;
}

async function onPostgres(site: Site, write: Settled, isFirstTry: boolean): Promise<Outcome> {
  const locked = tablesToLock(site, write);
  // An upsert fails if a rival's row gets in first, which must not end the app's own transaction.
  const mayFail = write.kind === "insert" && !!write.changes;
  const underLock = async (inner: Site) => {
    if (locked.length > 0) await lock(inner, locked);
    return await inTransaction(inner, await judge(inner, [write]));
  };
  if (site.tx && !mayFail) return await underLock(site);
  if (locked.length > 0 || mayFail || !isFirstTry) return await site.transaction(underLock);
  const isShared = sharesTransaction(site, write);
  // As in any transaction, its rows are found by the roles that the user has now.
  if (isShared) site.ground.access.clearCache();
  // Only an allow is tested when it is written, so nothing else may rest on an earlier read.
  const recalled = recalledFor(site, write);
  const guess = recalled && await judge(site, [write], recalled).catch(() => undefined);
  const judgement = guess && !guess.steps[0]!.isIdle ? guess : await judge(site, [write]);
  const run = (site: Site) => inOneStatement(site, judgement);
  return idle(judgement) ??
    await (isShared ? site.transaction(run) : run(site));
}

async function onSqlite(
  site: Site,
  writes: readonly Settled[],
  items: readonly Item[],
): Promise<Outcome> {
  const judgement = await judge(site, writes);
  const isAlone = items.length === 1 && writes.length === 1;
  const { driver } = site.ground.opened;
  if (!isAlone) return await inBatch(site, judgement, items);
  if (site.tx) return await inTransaction(site, judgement);
  return idle(judgement) ??
    await (driver === "d1"
      ? inBatch(site, judgement, items)
      : site.transaction((inner) => inTransaction(inner, judgement)));
}

function idle(judgement: Judgement): Outcome {
  const step = judgement.steps[0]!;
  return step.isIdle ? [step.take([])] : undefined;
}

async function untilWritten(site: Site, items: readonly Item[]): Promise<unknown[]> {
  const writes = items.flatMap((item) => "write" in item ? settle(site, item.write) : []);
  const { access, recalled } = site.ground;
  takeOverJournal(site, writes);
  for (const { kind, target: { resource } } of writes) {
    // Such a key would find no row at all, and be told nothing.
    const view = `${resource.name}.view`;
    if (kind !== "insert" && !access.inScopes(view)) await access.assert(view);
  }
  const unsure = writes.find((write) =>
    write.conflict?.setWhere && tablesToLock(site, write).length > 0
  );
  if (unsure) {
    throw invalid(
      `Cannot check an upsert of ${
        show(unsure.target.typed.name)
      } with setWhere, since it moves rows ` +
        "or changes roles: select the rows, and then insert or update them",
    );
  }
  for (let tries = 0; tries < MAX_TRIES; tries++) {
    const attempt = site.isPostgres
      ? onPostgres(site.forAttempt(), writes[0]!, tries === 0)
      : onSqlite(site, writes, items);
    const outcome = await attempt.catch(async (error) => {
      if (error instanceof Refused) {
        await access.insist(Promise.resolve(error.verdict), error.tried);
      }
      if (!isStale(error)) throw error;
    }).finally(() => (access.clearCache(), recalled.clear()));
    if (outcome) return outcome;
    // A timer would end a transaction of a local SQLite's.
    if (tries > 0 && !site.tx) await backOff(Math.min(tries, 5));
  }
  throw new PosternError("conflict", "What the write depends on kept changing; repeat it");
}

const queues = new WeakMap<object, ReturnType<typeof createQueue>>();

/** Writes these, all or none. In one transaction writes take turns, since its locks do not part them. */
export function commit(site: Site, items: readonly Item[]): Promise<unknown[]> {
  const { tx } = site;
  if (!tx) return untilWritten(site, items);
  const queue = queues.get(tx) ?? queues.set(tx, createQueue()).get(tx)!;
  return queue(() => untilWritten(site, items));
}
