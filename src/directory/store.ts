/*
 * The interface that stores implement. A store keeps rows and finds them; what the rows mean is
 * decided once, above it. In key columns "" stands for "none", which no id can be.
 */
import { invalid, show } from "../policy/errors.ts";
import type { EntryRow, JournalBackend } from "../journal/store.ts";

export interface GroupRow {
  readonly id: string;
  readonly name: string;
  readonly parent: string;
  /** Ids from the root to the group itself, so that no check walks the tree. */
  readonly path: readonly string[];
  readonly fullName: string;
  readonly codename: string;
  readonly description: string;
  readonly type: string;
  readonly entities: readonly string[];
  /** JSON text, opaque to stores. */
  readonly properties: string;
  /** Case-folded text that `Query.search` looks in. */
  readonly search: string;
}

export interface MembershipRow {
  readonly groupId: string;
  readonly userId: string;
  readonly roles: readonly string[];
  readonly expiresAt: number | null;
}

export interface GrantRow {
  readonly resource: string;
  readonly objectId: string;
  readonly userId: string;
  readonly groupId: string;
  readonly action: string;
  readonly reach: "" | "downstream" | "upstream" | "siblings";
  readonly role: string;
  readonly groupType: string;
  /** The group whose assignment gave the grant. */
  readonly source: string;
  readonly expiresAt: number | null;
}

export interface LabelRow {
  readonly catalogue: string;
  readonly codename: string;
  readonly label: string;
  readonly search: string;
}

export interface ProfileRow {
  readonly userId: string;
  readonly name: string;
  readonly email: string;
  readonly properties: string;
  readonly search: string;
}

export interface Rows {
  readonly groups: GroupRow;
  readonly memberships: MembershipRow;
  readonly grants: GrantRow;
  readonly labels: LabelRow;
  readonly profiles: ProfileRow;
}

export type Table = keyof Rows;

/** The columns that identify a row. */
export const KEYS: Readonly<Record<Table, readonly string[]>> = {
  groups: ["id"],
  memberships: ["groupId", "userId"],
  grants: [
    "resource",
    "objectId",
    "userId",
    "groupId",
    "action",
    "reach",
    "role",
    "groupType",
    "source",
  ],
  labels: ["catalogue", "codename"],
  profiles: ["userId"],
};

/** The columns that rows are listed by, compared by code point. */
export const ORDER: Readonly<Record<Table, readonly string[]>> = {
  ...KEYS,
  groups: ["name", "id"],
};

export function valuesOf(row: object, columns: readonly string[]): string[] {
  return columns.map((column) => (row as Record<string, string>)[column]!);
}

/** Each column equals the value, or one of the values; an array column has it as an element. */
export type Where<T extends Table> = { readonly [C in keyof Rows[T]]?: string | readonly string[] };

export interface Query<T extends Table = Table> {
  readonly table: T;
  readonly where: Where<T>;
  /** Case-folded text that the `search` column contains. */
  readonly search?: string;
  /** Only rows whose `expiresAt` is at or before this time, in any order. */
  readonly expiredBy?: number;
  /** Only rows after these values of the table's `ORDER`. */
  readonly after?: readonly string[];
  readonly limit?: number;
}

export interface Put<T extends Table = Table> {
  readonly table: T;
  readonly put: readonly Rows[T][];
}

export interface Deletion<T extends Table = Table> {
  readonly table: T;
  readonly delete: Where<T>;
}

export type Change = Put | Deletion;

/** The filter that finds just this row. */
export function keyOf<T extends Table>(table: T, row: Rows[T]): Where<T> {
  const key = valuesOf(row, KEYS[table]);
  return Object.fromEntries(KEYS[table].map((column, index) => [column, key[index]])) as Where<T>;
}

export interface Reader {
  query<T extends Table>(query: Query<T>): Promise<Rows[T][]>;
}

export interface Commit {
  /** Applied in order. A `put` has no key twice, and no `delete` follows a `put` to its table. */
  readonly changes: readonly Change[];
  /** Journal entries, with ids of their own, that are stored with the changes or not at all. */
  readonly entries?: readonly EntryRow[];
}

/** What a batch of checks for one user needs. */
export interface HoldingsRequest {
  readonly userId: string;
  /** Whether to bring the grants on whole types. */
  readonly typeWide: boolean;
  /** Whether to bring the whole row of every group that the user is in. */
  readonly groups: boolean;
  readonly objects: readonly { readonly resource: string; readonly id: string }[];
}

export interface PlacedMembership extends MembershipRow {
  readonly path: readonly string[];
  readonly type: string;
  /** Present when the request asked for groups. */
  readonly group?: GroupRow;
}

export interface PlacedGrant extends GrantRow {
  /** The path of the grant's group; needed only for upstream and siblings. */
  readonly path: readonly string[];
}

/**
 * One consistent view of the user's memberships and of the grants that may reach them.
 * Extra and expired rows do no harm: `reach.ts` decides.
 */
export interface Holdings {
  readonly memberships: readonly PlacedMembership[];
  readonly grants: readonly PlacedGrant[];
}

export interface Backend extends Reader {
  /** Whether it is inside a transaction of the app's, so that a write is not yet a commit. */
  readonly joined?: boolean;
  /** Set when the app's own queries can reach the store's tables: the schema that they are in. */
  readonly sharedSchema?: string;
  readonly journal: JournalBackend;
  holdings(request: HoldingsRequest): Promise<Holdings>;
  /**
   * Runs `work`, perhaps more than once, and commits what it returns, all or nothing. No
   * `exclusive` write comes between its reads and its commit; if it is `exclusive`, no write does.
   */
  write<C extends Commit>(exclusive: boolean, work: (reader: Reader) => Promise<C>): Promise<C>;
}

/** Where groups, grants and the journal are kept: `memoryStore`, `postgresStore` or `redisStore`. */
export interface Store {
  /** Creates or upgrades the storage. It is safe to run from several instances at once. */
  migrate(): Promise<void>;
  /** Internal: it may change in any release. */
  readonly "~store": unknown;
}

export function backendOf(store: Store): Backend {
  const backend = store?.["~store"];
  if (backend) return backend as Backend;
  throw invalid(`Expected a store, such as memoryStore(), got ${show(store)}`);
}
