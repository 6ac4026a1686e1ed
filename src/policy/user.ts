import { checkKeys, type Id, invalid, isRecord, show, toId } from "../support/mod.ts";

/** What Postern reads of a signed-in user. Apps add their own fields. */
export interface User {
  /** The id that grants and memberships name. */
  readonly id: Id;
  /** `false` denies everything. */
  readonly active?: boolean;
  /** `true` holds every permission, and skips rules unless `universalRules` is on. */
  readonly superuser?: boolean | null;
  /** Permissions held on whole resource types, such as those in a JWT. */
  readonly permissions?: readonly string[] | null;
  /** How logs and the journal name the user. */
  readonly label?: string | null;
}

/**
 * A user, written out with or without more fields.
 * @internal
 */
export type WithMore<U> = U | (U & Record<string, unknown>);

/** A role that comes with the user, such as from a session or the app's own membership table. */
export interface CarriedRole {
  /** One of the policy's roles, or a custom role's id. Any other gives nothing. */
  readonly role: string;
  /** One object, such as `{ org: 7 }`, or `"everything"`. */
  readonly on: Readonly<Record<string, Id | object | undefined>> | "everything";
  /** When it ends. */
  readonly expiresAt?: Date | null | undefined;
}

/** What Postern may read of the app's users, besides the fields of `User`. */
export interface UserOptions<U> {
  /** The roles that the user has besides the stored ones. */
  roles?(user: U): readonly CarriedRole[] | null | undefined;
  /**
   * The most that the user may do, as for an API key: permissions, roles, and patterns such as
   * `"*.view"` and `"project.*"`. `undefined` is no ceiling, and `[]` allows nothing.
   */
  scopes?(user: U): readonly string[] | undefined;
  /**
   * The one object, such as `{ org: 7 }`, outside which the user may do nothing, as for an agent's
   * token. `undefined` is no ceiling.
   */
  within?(user: U): Readonly<Record<string, Id | object>> | undefined;
  /** Who is acting as this user, as an id or a user. The journal names both. */
  impersonator?(user: U): Id | Pick<User, "id" | "label"> | null | undefined;
}

/**
 * Carries the app's user type into a policy.
 * @internal
 */
export interface UserType<U extends User> {
  /** For the type checker only. */
  readonly "~user"?: U;
  /** Internal: it may change in any release. */
  readonly "~options"?: UserOptions<User>;
}

const OPTIONS = ["roles", "scopes", "within", "impersonator"];

/** Names the app's user type, so that rules see its fields. */
export function userType<U extends User>(options: UserOptions<U> = {}): UserType<U> {
  checkKeys(options, OPTIONS, "define the user type");
  for (const [key, read] of Object.entries(options)) {
    if (read === undefined || typeof read === "function") continue;
    throw invalid(`Invalid ${key} ${show(read)}: expected a function of the user`);
  }
  return { "~options": { ...options } };
}

/** Options that were given without `userType` would be passed over, and with them the scopes. */
export function optionsOf(type: UserType<User> | undefined): UserOptions<User> {
  const bare = isRecord(type) && Object.keys(type).find((key) => OPTIONS.includes(key));
  if (!bare) return type?.["~options"] ?? {};
  throw invalid(`Cannot define a policy: write user: userType({ ${bare} }), not user: { ${bare} }`);
}

function badField(field: string, expected: string, value: unknown): Error {
  return invalid(`Invalid user: "${field}" must be ${expected} or left out, got ${show(value)}`);
}

/** Returns the user's id. `active: 0` or `superuser: "false"` must not be read by truthiness. */
export function checkUser(user: User): string {
  if (typeof user !== "object" || user instanceof Promise) {
    throw invalid(`Invalid user: expected an object with an id, or null, got ${show(user)}`);
  }
  const { active, superuser, permissions } = user;
  if (active !== undefined && typeof active !== "boolean") {
    throw badField("active", "a boolean", active);
  }
  if (typeof (superuser ?? false) !== "boolean") {
    throw badField("superuser", "a boolean", superuser);
  }
  if (permissions !== undefined && permissions !== null && !Array.isArray(permissions)) {
    throw badField("permissions", "an array", permissions);
  }
  return toId(user.id, "user id");
}
