import {
  type Actor,
  type Definition,
  isAccess,
  type User,
  userOf,
  type WriteOptions,
} from "../policy/mod.ts";
import {
  type AfterCommit,
  type Backend,
  type Change,
  type EntryRow,
  type GroupRow,
  type PlacedMembership,
  type Reader,
  storeOf,
} from "../storage/mod.ts";
import { invalid, PosternError, show, spellingsOf } from "../support/mod.ts";
import { type Ancestry, ancestryFor, type RowLoaders } from "./ancestry.ts";
import type { AppRows } from "./app_rows.ts";
import type { DirectoryChange } from "./changes.ts";
import type { GivenObject } from "./grant_rows.ts";
import type { PropertiesSchema } from "./input.ts";
import { grantedBeneath, noteParents } from "./noting.ts";
import type { Sharing } from "./sharing.ts";

/** The journal entries of one write. */
export interface PendingEntries {
  /** Those to store with the write itself. */
  readonly entries: readonly EntryRow[];
  /** Tells the other writers, once the write has committed. */
  committed(): Promise<void>;
}

/** What the directory needs of a journal. */
export interface ChangeRecorder {
  /** Gets ready for one write, which is known to be about `objects` at least. */
  begin(
    by: WriteOptions["by"],
    objects: readonly GivenObject[],
    ancestry?: Ancestry,
  ): Promise<EntryMaker>;
  endingOf(
    object: GivenObject,
    actor: Actor | undefined,
    byRecords: boolean,
    backend: Backend | undefined,
  ): Promise<Ending>;
}

/** When forgetting an object ends its history: always, only if a grant on it goes, or never. */
export type Ending = "always" | "withGrants" | "never";

/** It may throw `RowsNeeded`. */
export type EntryMaker = (change: DirectoryChange) => PendingEntries;

/** What the directory's operations share. */
export interface Directory {
  readonly definition: Definition;
  readonly backend: Backend | undefined;
  readonly now: () => number;
  readonly onError: (error: unknown) => void;
  readonly recorder: ChangeRecorder | undefined;
  readonly loadMany: RowLoaders;
  readonly rows: AppRows | undefined;
  readonly sharing: Sharing | undefined;
  readonly properties: { readonly group?: PropertiesSchema; readonly profile?: PropertiesSchema };
  readonly onChange: ((change: DirectoryChange, by: User | null) => unknown) | undefined;
  /** Under `authz.as`: who must approve of each write. */
  readonly supervisor?: Supervisor;
  /** Inside `withTransaction`: what has to wait for its commit. */
  readonly afterCommit?: AfterCommit;
  /** Inside `withTransaction`: the store outside it, for what follows the commit. */
  readonly outer?: Backend;
}

/** A write that is worked out but not committed. It has no `event` if there is nothing to do. */
export interface Plan<T> {
  readonly changes: readonly Change[];
  readonly event?: DirectoryChange;
  /** Without an `event`: what the journal is told all the same. `onChange` is not. */
  readonly mark?: DirectoryChange;
  /** The `event` with more in it, for the journal alone. */
  readonly told?: DirectoryChange;
  readonly result: T;
  /** Refuses the write as a conflict. It runs last, so that someone who may not write is told so. */
  readonly check?: () => Promise<void>;
  /** Tells the ancestry that a supervisor judges by where the objects were whose rows are gone. */
  readonly standIn?: (ancestry: Ancestry) => void;
}

/**
 * Judges writes. It does so outside their transaction, where loaders and rules can use the app's
 * connections; the transaction then confirms that nothing which it read has changed.
 */
export interface Supervisor {
  readonly actor: Actor;
  /** Throws if the write must not happen. */
  approve(plan: Plan<unknown>, store: Reader, ancestry: Ancestry): Promise<Approval>;
}

/** Whether an approval holds for this plan, and for the rows as they are now. */
export type Approval = (plan: Plan<unknown>, reader: Reader) => Promise<boolean>;

export const NOTHING: Plan<undefined> = { changes: [], result: undefined };

/** Runs what must follow a commit: now, or when the transaction that it is part of has committed. */
export async function announce(directory: Directory, task: () => unknown): Promise<void> {
  const guarded = async () => {
    try {
      await task();
    } catch (error) {
      directory.onError(error);
    }
  };
  if (directory.afterCommit) await directory.afterCommit.push(guarded);
  else await guarded();
}

/** The directory that works once the app's transaction, if there is one, has committed. */
export function afterCommitOf(directory: Directory): Directory {
  const { outer } = directory;
  return !outer ? directory : {
    ...directory,
    backend: outer,
    outer: undefined,
    afterCommit: undefined,
    supervisor: undefined,
  };
}

/**
 * Thrown by a plan that needs rows of the app's. They are loaded between two attempts, since a
 * loader that ran inside the transaction could wait for the connection that it holds.
 */
export class RowsNeeded extends PosternError {
  readonly load: () => Promise<unknown>;

  constructor(load: () => Promise<unknown>) {
    super("conflict", "What the write depends on kept changing; repeat it");
    this.load = load;
  }
}

/** Each level of parents takes one. */
const MAX_ATTEMPTS = 200;

export async function loadingBetween<T>(attempt: () => Promise<T>): Promise<T> {
  for (let count = 1;; count++) {
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof RowsNeeded) || count === MAX_ATTEMPTS) throw error;
      await error.load();
    }
  }
}

/** Plans a write, commits it and tells those who listen. See `Backend.write` for `exclusive`. */
export async function write<T>(
  directory: Directory,
  options: WriteOptions,
  exclusive: boolean,
  plan: (reader: Reader) => Plan<T> | Promise<Plan<T>>,
  objects: readonly GivenObject[] = [],
): Promise<T> {
  const { supervisor } = directory;
  const by = supervisor?.actor ?? options.by;
  if (options.by !== undefined && options.by !== by) {
    throw invalid('Cannot write as one user and "by" another: leave "by" out');
  }
  const user = userOf(by);
  const store = storeOf(directory);
  const ancestry = supervisor && ancestryFor(directory, by);
  let approval: Approval | undefined;
  const approve = async () => {
    const planned = await loadingBetween(async () => await plan(store));
    planned.standIn?.(ancestry!);
    approval = await supervisor!.approve(planned, store, ancestry!);
  };
  if (supervisor) await approve();
  const entriesOf = await directory.recorder?.begin(
    by,
    supervisor ? objects.map((one) => ({ ...one, claimed: true })) : objects,
    ancestry,
  );
  const clearCache = () => isAccess(by) && by.clearCache();
  const { changes, event, result, journal } = await loadingBetween(() =>
    store.write(exclusive || !!supervisor, async (reader) => {
      const planned = await plan(reader);
      if (approval && !await approval(planned, reader)) throw new RowsNeeded(approve);
      await planned.check?.();
      const told = planned.told ?? planned.event ?? planned.mark;
      const journal = told && entriesOf?.(told);
      return { ...planned, journal, entries: journal?.entries };
      // Also on failure: a write whose reply was lost may have happened.
    })
  ).finally(clearCache);
  const granted = grantedBeneath(directory.definition, changes);
  if (granted.length > 0) {
    // After the commit, when loaders can see a row that was made in the same transaction.
    await announce(directory, () => {
      const outside = afterCommitOf(directory);
      const known = outside === directory && ancestry || ancestryFor(outside, by);
      return noteParents(outside, known, granted, supervisor ? [] : objects);
    });
  }
  await announce(directory, async () => {
    clearCache();
    await journal?.committed();
    if (event) await directory.onChange?.(event, user);
  });
  return result;
}

/** The row's `id` may be another spelling, and is the one that other rows must name. */
export async function findGroup(reader: Reader, id: string): Promise<GroupRow | undefined> {
  return (await groupsById(reader, [id])).get(id);
}

export function noSuchGroup(id: string, doing: string): PosternError {
  return new PosternError("not-found", `Cannot ${doing}: there is no group ${show(id)}`);
}

export async function needGroup(reader: Reader, id: string, doing: string): Promise<GroupRow> {
  const group = await findGroup(reader, id);
  if (!group) throw noSuchGroup(id, doing);
  return group;
}

export async function groupsById(
  reader: Reader,
  ids: readonly string[],
): Promise<Map<string, GroupRow>> {
  const id = [...new Set(ids.flatMap(spellingsOf))].filter(Boolean);
  const rows = id.length > 0 ? await reader.query({ table: "groups", where: { id } }) : [];
  const stored = new Map(rows.map((row) => [row.id, row]));
  return new Map(ids.flatMap((id) => {
    const row = spellingsOf(id).map((spelling) => stored.get(spelling)).find(Boolean);
    return row ? [[id, row]] : [];
  }));
}

/** A group and all of its descendants. */
export function subtreeOf(reader: Reader, id: string): Promise<GroupRow[]> {
  return reader.query({ table: "groups", where: { path: id } });
}

/** By id, the paths of the groups whose grants may reach these members: above, below and beside. */
export async function pathsAround(
  reader: Reader,
  memberships: readonly PlacedMembership[],
): Promise<Map<string, readonly string[]>> {
  const filters = [
    { path: memberships.map((row) => row.groupId) },
    { parent: memberships.flatMap((row) => row.path.slice(-2, -1)) },
  ];
  const related = memberships.length === 0
    ? []
    : (await Promise.all(filters.map((where) => reader.query({ table: "groups", where })))).flat();
  return new Map<string, readonly string[]>([
    ...memberships.flatMap(({ path }) =>
      path.map((id, at) => [id, path.slice(0, at + 1)] as const)
    ),
    ...related.map(({ id, path }) => [id, path] as const),
  ]);
}
