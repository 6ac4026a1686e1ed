/* Keeps the last holder of a role that the policy marks `keepOne`. */
import {
  type Definition,
  describeObject,
  identityOf,
  type ObjectKey,
  type RowRole,
  type Subject,
} from "../policy/mod.ts";
import {
  EVERYONE,
  type GrantRow,
  POLICY_ROLE,
  type Reader,
  roleOf,
  scan,
  storeOf,
} from "../storage/mod.ts";
import { foldId, PosternError, show } from "../support/mod.ts";
import { ancestryFor } from "./ancestry.ts";
import { type Directory, RowsNeeded } from "./directory.ts";
import { type ResourceChange, type RowClaim, RowClaims } from "./row_claims.ts";
import { objectOfRow } from "./views.ts";

/** A role on an object, whose `id` is "" for everything, and a user who holds it for good. */
type Seat = Pick<RowClaim, "role" | "on" | "user">;

/** Reads, under a write's own lock, the rows of an entry that name an object. */
export type LockedRows = (entry: RowRole, on: ObjectKey) => Promise<readonly Subject[]>;

class LastHolder extends PosternError {
  /** The HTTP status that it stands for. */
  readonly status = 409;

  constructor({ role, on, user }: Seat) {
    super(
      "conflict",
      `Cannot take the role ${show(role)} from ${show(user)}: they are its last holder on ` +
        `${on.id ? describeObject(on) : "everything"}; give it to someone else first`,
    );
  }

  /** The 409 response. Hono looks for this method, as it does on `HTTPException`. */
  getResponse(): Response {
    return Response.json({ error: "conflict", message: this.message }, { status: this.status });
  }
}

export function isLastHolder(error: unknown): boolean {
  return error instanceof LastHolder;
}

function keyOf({ role, on }: Seat): string {
  return `${identityOf(on.resource, on.id)}\0${role}`;
}

function seatOf(row: GrantRow): Seat {
  return { role: roleOf(row), on: objectOfRow(row), user: row.userId };
}

function holdersIn(rows: readonly GrantRow[]): Set<string> {
  return new Set(rows.map((row) => `${keyOf(seatOf(row))}\0${foldId(row.userId)}`));
}

/** The entries whose rows can name a holder who has to be kept. A team may be empty. */
export function keptEntries({ roles }: Definition, entries: readonly RowRole[]): RowRole[] {
  const kept = [...roles.values()].flatMap(({ name, keepOne }) => keepOne ? name : []);
  return entries.filter(({ user, role }) =>
    user !== undefined && (typeof role === "string" ? kept.includes(role) : kept.length > 0)
  );
}

/** Whether a row, once stored, may count as a holder who has to be kept. */
export function isKeptRole({ roles }: Definition, row: Omit<GrantRow, "expiresAt">): boolean {
  return row.userId !== "" && row.userId !== EVERYONE && row.action.startsWith(POLICY_ROLE) &&
    roles.get(roleOf(row))?.keepOne === true;
}

/**
 * Refuses one write if it leaves an object without a holder, in the store or in the app's rows. The
 * write must be exclusive, or two could each count on the other's holder. What its own transaction
 * cannot read is asked for with `RowsNeeded`.
 */
export class Keeper {
  readonly #directory: Pick<Directory, "definition" | "backend">;
  readonly #claims: RowClaims;
  /** By seat: whether someone holds it in a place that the write does not touch. */
  readonly #elsewhere = new Map<string, boolean>();

  /** `by` may lend its loaders. */
  constructor(
    directory: Pick<Directory, "definition" | "backend" | "rows" | "loadMany">,
    by: unknown,
  ) {
    this.#directory = directory;
    this.#claims = new RowClaims(directory.rows, ancestryFor(directory, by));
  }

  /** For a write that removes the stored rows `lost` and stores `put`. */
  async checkGrants(
    reader: Reader,
    lost: readonly GrantRow[],
    put: readonly GrantRow[] = [],
  ): Promise<void> {
    const leaving = holdersIn(lost);
    const emptied = await Promise.all(
      unfilled(this.#seatsOf(lost), this.#seatsOf(put))
        .map(async (seat) => await this.#isStored(reader, seat, leaving) ? [] : [seat]),
    );
    this.#insist(emptied.flat(), this.#directory.definition.rowRoles);
  }

  /** For a write of the app's own rows, with which the stored rows `grants` go too. */
  async checkRows(
    changes: readonly ResourceChange[],
    { locked, grants = [] }: { locked?: LockedRows; grants?: readonly GrantRow[] } = {},
  ): Promise<void> {
    const { definition } = this.#directory;
    const written = new Set(changes.map(({ resource }) => resource));
    const own = keptEntries(
      definition,
      definition.rowRoles.filter(({ resource }) => written.has(resource)),
    );
    const [lost, gained] = (["before", "after"] as const).map((side) =>
      changes.flatMap((change) =>
        // A role on the row itself goes with the row.
        own.filter(({ resource, link }) => resource === change.resource && (link || change.after))
          .flatMap((entry) => this.#lasting(this.#claims.in(entry, change[side])))
      )
    );
    const emptied = await Promise.all(
      unfilled([...lost!, ...this.#seatsOf(grants)], gained!).map(async (seat) => {
        for (const entry of own.filter(({ on }) => on.name === seat.on.resource)) {
          // Rows need have no ids, so those that stay are found by counting.
          const leaving = lost!.filter((one) => one.entry === entry && keyOf(one) === keyOf(seat));
          if (!entry.link && leaving.length > 0) continue;
          if (await this.#count(entry, seat, locked) > leaving.length) return [];
        }
        return [seat];
      }),
    );
    const others = definition.rowRoles.filter(({ resource }) => !written.has(resource));
    this.#insist(emptied.flat(), others, holdersIn(grants));
  }

  #seatsOf(rows: readonly GrantRow[]): Seat[] {
    return rows.filter((row) => this.#holds(row)).map(seatOf);
  }

  #holds(row: GrantRow): boolean {
    return row.expiresAt === null && isKeptRole(this.#directory.definition, row);
  }

  #lasting(claims: readonly RowClaim[]): RowClaim[] {
    const { roles } = this.#directory.definition;
    return claims.filter(({ role, expiresAt }) => expiresAt === null && roles.get(role)?.keepOne);
  }

  async #isStored(reader: Reader, seat: Seat, leaving?: ReadonlySet<string>): Promise<boolean> {
    const { role, on } = seat;
    const where = { resource: on.resource, objectId: on.id, action: POLICY_ROLE + role };
    for await (const row of scan(reader, { table: "grants", where, limit: 16 })) {
      if (this.#holds(row) && !leaving?.has(`${keyOf(seat)}\0${foldId(row.userId)}`)) return true;
    }
    return false;
  }

  async #count(entry: RowRole, seat: Seat, locked?: LockedRows): Promise<number> {
    const claims = locked
      ? (await locked(entry, seat.on)).flatMap((row) => this.#claims.in(entry, row))
      : await this.#claims.on(entry, this.#claims.ancestry.named(entry.on, seat.on.id).alone);
    return this.#lasting(claims).filter((one) => keyOf(one) === keyOf(seat)).length;
  }

  /** Throws unless each seat has a holder by one of these entries or, given who is `leaving` it, in the store. */
  #insist(
    seats: readonly Seat[],
    entries: readonly RowRole[],
    leaving?: ReadonlySet<string>,
  ): void {
    const directory = this.#directory;
    const kept = keptEntries(directory.definition, entries);
    const hasHolder = async (seat: Seat) => {
      for (const entry of kept.filter(({ on }) => on.name === seat.on.resource)) {
        if (await this.#count(entry, seat) > 0) return true;
      }
      return !!leaving && !!directory.backend &&
        await this.#isStored(storeOf(directory), seat, leaving);
    };
    const unknown = seats.filter((seat) => !this.#elsewhere.has(keyOf(seat)));
    if (unknown.length > 0 && (leaving || kept.length > 0)) {
      throw new RowsNeeded(() =>
        Promise.all(
          unknown.map(async (seat) => this.#elsewhere.set(keyOf(seat), await hasHolder(seat))),
        )
      );
    }
    const last = seats.find((seat) => !this.#elsewhere.get(keyOf(seat)));
    if (last) throw new LastHolder(last);
  }
}

/** Each of the seats that are lost, once, but for those that the same write fills. */
function unfilled(lost: readonly Seat[], gained: readonly Seat[]): Seat[] {
  const seats = new Map(lost.map((seat) => [keyOf(seat), seat]));
  for (const seat of gained) seats.delete(keyOf(seat));
  return [...seats.values()];
}
