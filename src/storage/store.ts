/*
 * The interface that stores implement. A store keeps rows and finds them; what the rows mean is
 * decided once, above it.
 */
import { invalid, show } from "../support/mod.ts";
import type { EntryRow, JournalBackend } from "./journal.ts";
import {
  type GrantRow,
  type GroupRow,
  KEYS,
  type MembershipRow,
  type Rows,
  type Table,
  valuesOf,
} from "./rows.ts";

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
  /**
   * Only rows whose `userId` is this or later, in the order of that column alone. For the
   * memberships of some groups, or the grants on one object.
   */
  readonly fromUser?: string;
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

/** The most rows of one resource that a bounded sweep brings, of each of its two kinds. */
export const SWEEP_LIMITS = { own: 2000, shared: 100 } as const;

/** How many memberships, or own rows of one resource, a `brief` read brings without a need. */
export const BRIEF_LIMIT = 128;

/** Looking for a user in more groups than this costs about as much as reading all of theirs. */
export const MAX_PROBES = 500;

/**
 * Asks for grants by grantee, on objects that are not known yet: an object's ancestors are found
 * only by loading rows, and that should neither come before the read nor need a second one.
 *
 * - *Own* rows are all of the user's, and the roles of the groups on the paths of their memberships.
 * - *Shared* rows cannot be found from the user: all of `EVERYONE`'s, and all roles that reach
 *   upstream or to siblings.
 */
export interface Sweep {
  readonly resources: readonly string[];
  /**
   * `"bounded"` may leave out a kind that is over its limit, and says so in `overflowed`.
   * `"custom"` is unbounded, and may leave out all but custom roles.
   */
  readonly extent: "bounded" | "all" | "custom";
}

/** What a batch of checks for one user needs. */
export interface HoldingsRequest {
  /** "" for an anonymous user, whom only grants to `EVERYONE` reach. */
  readonly userId: string;
  /** Whether to bring the grants on whole types, and with them the roles on everything. */
  readonly typeWide: boolean;
  /** Whether to bring the whole row of every group that the user is in. */
  readonly groups: boolean;
  /**
   * Lets the store leave out memberships, so long as each grant that it brings still reaches the
   * user if it did, and it keeps one that never expires.
   */
  readonly onlyReached?: boolean;
  /** Lets the store give a `partial` answer for a user who is over `BRIEF_LIMIT`. */
  readonly brief?: boolean;
  /** For each: the user's grants and roles, their groups', and `EVERYONE`'s. */
  readonly objects: readonly { readonly resource: string; readonly id: string }[];
  readonly sweep?: Sweep;
  /** The ids of custom roles to bring the definitions of, besides those that the grants name. */
  readonly customRoles?: readonly string[];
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
  /** Among them the `DEFINITION` row of each custom role that they name, if it still has one. */
  readonly grants: readonly PlacedGrant[];
  /** The resources of which a bounded sweep left rows out. */
  readonly overflowed?: readonly string[];
  /**
   * What a `brief` read cut short. With either, the sweep counts for nothing. With `"types"`, the
   * grants on whole types are only those on the resources of `objects`, and the roles on everything.
   */
  readonly partial?: "sweep" | "types";
}

/** Some of all grants, and the cursor of the rest; `null` if there are no more. */
export type GrantPart = readonly [rows: readonly GrantRow[], next: string | null];

export interface Backend extends Reader {
  /** Whether it is inside a transaction of the app's, so that a write is not yet a commit. */
  readonly joined?: boolean;
  /** Set when the app's own queries can reach the store's tables: the schema that they are in. */
  readonly sharedSchema?: string;
  readonly journal: JournalBackend;
  /** For a store that can tell without a read: whether any grant is to `EVERYONE`. */
  hasPublicGrants?(): boolean;
  /** For a store that cannot answer a query of `grants` without a filter. See `someGrants`. */
  someGrants?(cursor: string): Promise<GrantPart>;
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

/** Told of a read of a store in SQL: a query of one column `v`, its parameters, and what it gave. */
export type Watcher = (text: string, values: readonly unknown[], found: readonly string[]) => void;
