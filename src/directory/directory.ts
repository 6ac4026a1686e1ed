import type { Definition } from "../policy/definition.ts";
import { PosternError, show } from "../policy/errors.ts";
import { checkUser, type User, type WithMore } from "../policy/user.ts";
import type { DirectoryChange } from "./changes.ts";
import type { PropertiesSchema } from "./input.ts";
import type { Backend, Change, GroupRow, Reader } from "./store.ts";
import { ignoringCase } from "./spellings.ts";
import { spellingsOf } from "../policy/ids.ts";
import type { Sharing } from "./sharing.ts";
import { batchOf } from "../journal/batch.ts";
import { entriesOf } from "../journal/directory_entries.ts";
import type { Recorder } from "../journal/recorder.ts";

/** Who makes a write: a user, or an `Access`, whose cache the write then clears. */
export type Actor = WithMore<User> | { readonly user: User | null; clearCache(): void };

/** The option that every write takes. */
export interface WriteOptions {
  /** Names the actor in the journal and to `onChange`. It authorizes nothing. */
  readonly by?: Actor | null;
}

/** What the directory's operations share. */
export interface Directory {
  readonly definition: Definition;
  readonly backend: Backend | undefined;
  readonly now: () => number;
  readonly onError: (error: unknown) => void;
  readonly recorder: Recorder | undefined;
  readonly sharing: Sharing | undefined;
  readonly properties: { readonly group?: PropertiesSchema; readonly profile?: PropertiesSchema };
  readonly onChange: ((change: DirectoryChange, by: User | null) => unknown) | undefined;
  /** Inside `withTransaction`: what has to wait for its commit. */
  readonly afterCommit?: (() => Promise<void>)[];
}

/** A write that is worked out but not committed. It has no `event` if there is nothing to do. */
export interface Plan<T> {
  readonly changes: readonly Change[];
  readonly event?: DirectoryChange;
  readonly result: T;
}

export const NOTHING: Plan<undefined> = { changes: [], result: undefined };

export function storeOf({ backend }: { readonly backend: Backend | undefined }): Backend {
  if (backend) return ignoringCase(backend);
  throw new PosternError(
    "store",
    "There is no store: pass one to createAuthz, such as memoryStore()",
  );
}

export function isAccess(by: Actor | null | undefined): by is Exclude<Actor, User> {
  return typeof (by as { clearCache?: unknown } | null | undefined)?.clearCache === "function";
}

export function userOf(by: Actor | null | undefined): User | null {
  const user = isAccess(by) ? by.user : by ?? null;
  if (user !== null) checkUser(user);
  return user;
}

/** Runs what must follow a commit: now, or when the transaction that it is part of has committed. */
export async function announce(directory: Directory, task: () => unknown): Promise<void> {
  const guarded = async () => {
    try {
      await task();
    } catch (error) {
      directory.onError(error);
    }
  };
  if (directory.afterCommit) directory.afterCommit.push(guarded);
  else await guarded();
}

/** Plans a write, commits it and tells those who listen. See `Backend.write` for `exclusive`. */
export async function write<T>(
  directory: Directory,
  { by }: WriteOptions,
  exclusive: boolean,
  plan: (reader: Reader) => Plan<T> | Promise<Plan<T>>,
): Promise<T> {
  const { recorder } = directory;
  const user = userOf(by);
  const clearCache = () => isAccess(by) && by.clearCache();
  const { event, result, journal } = await storeOf(directory).write(exclusive, async (reader) => {
    const planned = await plan(reader);
    const journal = planned.event && recorder?.prepare(
      entriesOf(planned.event).map((fields) => recorder.draft({ ...fields, user })),
      batchOf(by),
      "directory",
    );
    return { ...planned, journal, entries: recorder?.inStore ? journal?.rows : undefined };
    // Also on failure: a write whose reply was lost may have happened.
  }).finally(clearCache);
  await announce(directory, async () => {
    clearCache();
    journal?.committed();
    await recorder?.deliver(journal?.rows ?? [], undefined);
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
