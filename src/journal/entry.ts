import { type ObjectRef, toRef, type User } from "../policy/mod.ts";
import { type EntryRow, splitPayload, withContext } from "../storage/mod.ts";
import { searchable } from "../support/mod.ts";
import { keysOf, type Whereabouts } from "./locator.ts";
import { toPayload } from "./payload.ts";
import { scrubbed, type SecretTest } from "./secrets.ts";

/**
 * The request that an entry belongs to.
 * @internal
 */
export interface JournalRequest {
  /** The HTTP method. */
  readonly method: string;
  /** The path, without the query. */
  readonly path: string;
  /** The id from Hono's `requestId()` middleware, or else a random one. */
  readonly id: string;
}

/** A request, with the `stampAt` of its beginning. */
export interface StampedRequest extends JournalRequest {
  readonly began: string;
}

/** One event in the journal. */
export interface JournalEntry {
  /** Unique; a writer that sees it twice should keep it once. */
  readonly id: string;
  /** When it happened. */
  readonly timestamp: Date;
  /** `view`, `add`, `change`, `delete`, `deny`, or a custom action. */
  readonly action: string;
  /** The actor, or `null` for an anonymous user or the system. */
  readonly userId: string | null;
  /** The actor's label at the time, or their id. */
  readonly userLabel: string | null;
  /** Who was acting as that user, if anyone. */
  readonly impersonator?: { readonly id: string; readonly label: string };
  /** In a policy with roles or parents: the object, and those that it was beneath, nearest first. */
  readonly within?: readonly ObjectRef[];
  /** The kind of object. */
  readonly resource: string | null;
  /** The object's id, or `null` for the whole type. */
  readonly objectId: string | null;
  /** The object's label at the time. */
  readonly objectLabel: string | null;
  /** What happened, in words, or "". */
  readonly description: string;
  /** Details as JSON, such as `changes`, `filters` or `reason`. */
  readonly payload: Readonly<Record<string, unknown>>;
  /** The request, if there was one. */
  readonly request: JournalRequest | null;
}

/** An entry that is not cleaned or limited yet. */
export interface Draft {
  readonly id: string;
  readonly at: number;
  readonly action: string;
  readonly user: Pick<User, "id" | "label"> | null;
  readonly resource: string;
  readonly objectId?: string;
  readonly objectLabel?: string;
  readonly description?: string;
  readonly payload?: object;
  readonly impersonator?: Pick<User, "id" | "label">;
  readonly place?: Whereabouts;
}

export const MAX_LABEL_LENGTH = 1024;
export const MAX_DESCRIPTION_LENGTH = 8192;

let lastTime = 0;
let sequence = 0;

const nextCount = (at: number) => at === lastTime ? sequence + 1 : 0;

/** How the next id starts. It sorts after the ids made so far, and before those to come. */
export function stampAt(at: number): string {
  const time = at.toString(16).padStart(12, "0");
  const count = (nextCount(at) & 0xfff).toString(16).padStart(3, "0");
  return `${time.slice(0, 8)}-${time.slice(8)}-7${count}`;
}

export function timeOfStamp(stamp: string): number {
  return parseInt(stamp.slice(0, 8) + stamp.slice(9, 13), 16);
}

/** A version 7 UUID. Those that one process makes within a millisecond sort in order. */
export function entryId(at: number): string {
  const stamp = stampAt(at);
  sequence = nextCount(at);
  lastTime = at;
  return stamp + crypto.randomUUID().slice(18);
}

/** Text that every store can hold. No oddity in it may cost the entry. */
function fitted(value: unknown, length = MAX_LABEL_LENGTH): string {
  const text = String(value ?? "");
  return (text.length > length ? `${text.slice(0, length - 1)}…` : text)
    .replace(/[\0\p{Cs}]/gu, "\ufffd");
}

export function toRow(
  draft: Draft,
  request: StampedRequest | undefined,
  isSecret: SecretTest,
  strict = false,
): EntryRow {
  const userId = fitted(draft.user?.id);
  const userLabel = fitted(draft.user?.label ?? userId);
  const objectId = fitted(draft.objectId);
  const objectLabel = fitted(draft.objectLabel);
  const description = scrubbed(fitted(draft.description, MAX_DESCRIPTION_LENGTH), isSecret);
  const path = fitted(request?.path);
  const requestId = fitted(request?.id);
  const impersonator = draft.impersonator && {
    id: fitted(draft.impersonator.id),
    label: fitted(draft.impersonator.label ?? draft.impersonator.id),
  };
  const keys = draft.place ? keysOf(draft.place) : [];
  const within = keys.length > 0 ? keys.map((key) => [key.resource, key.id] as const) : undefined;
  const texts = [userId, userLabel, objectId, objectLabel, description, path, requestId];
  return {
    id: draft.id,
    at: draft.at,
    action: draft.action,
    userId,
    userLabel,
    resource: draft.resource,
    objectId,
    objectLabel,
    description,
    payload: withContext(toPayload(draft.payload ?? {}, isSecret, strict), {
      impersonator,
      within,
      began: within && request?.began,
    }),
    method: fitted(request?.method),
    path,
    requestId,
    search: searchable(...texts, ...Object.values(impersonator ?? {})),
  };
}

export function toEntry(row: EntryRow): JournalEntry {
  const { payload, context: { impersonator, within } } = splitPayload(row.payload);
  return {
    id: row.id,
    timestamp: new Date(row.at),
    action: row.action,
    userId: row.userId || null,
    userLabel: row.userLabel || null,
    ...impersonator && { impersonator },
    ...within && { within: within.map(([resource, id]) => toRef({ resource, id })) },
    resource: row.resource || null,
    objectId: row.objectId || null,
    objectLabel: row.objectLabel || null,
    description: row.description,
    payload: JSON.parse(payload),
    request: row.method ? { method: row.method, path: row.path, id: row.requestId } : null,
  };
}

/** How an entry names its object. */
