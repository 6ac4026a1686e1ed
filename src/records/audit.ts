import { type Actor, anyOf, type Condition, type User, userOf, where } from "../policy/mod.ts";
import { type Id, toId, toOptionalId } from "../support/mod.ts";

/** The fields of an auditable row. User ids are strings, and `null` when there was no actor. */
export interface Audited {
  /** Who created the row. */
  readonly createdBy: string | null;
  /** When. */
  readonly createdAt: Date;
  /** Who wrote it last. */
  readonly updatedBy: string | null;
  /** When. */
  readonly updatedAt: Date;
}

function idOf(user: User | Id | null): string | null {
  if (user === null) return null;
  return toId(typeof user === "object" ? user.id : user, "user id");
}

/** The audit fields of a changed row, for apps that write through an ORM. */
export function updatedStamp(
  by: Actor | null,
  now: Date = new Date(),
): Pick<Audited, "updatedBy" | "updatedAt"> {
  return { updatedBy: idOf(userOf(by)), updatedAt: now };
}

/** The audit fields of a new row, for apps that write through an ORM. */
export function createdStamp(by: Actor | null, now: Date = new Date()): Audited {
  const stamp = updatedStamp(by, now);
  return { createdBy: stamp.updatedBy, createdAt: new Date(now), ...stamp };
}

/** Whether this user created the row. Nobody owns a row that has no creator. */
export function isOwnedBy(row: { readonly createdBy: Id | null }, user: User | Id | null): boolean {
  return toOptionalId(row.createdBy, "createdBy") === idOf(user);
}

/** Matches the rows that a user created. In a rule, leave the user out to mean the one who asks. */
export function ownedBy(
  ...user: [] | [user: User | Id | null]
): Condition<{ readonly createdBy: Id | null }> {
  if (user.length === 0) return where({ createdBy: (asking) => asking.id });
  const id = idOf(user[0]);
  return id === null ? anyOf() : where({ createdBy: id });
}
