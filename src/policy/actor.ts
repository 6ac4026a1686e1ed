import { checkUser, type User, type WithMore } from "./user.ts";

/** Who makes a write: a user, or an `Access`, whose cache the write then clears. */
export type Actor = WithMore<User> | { readonly user: User | null; clearCache(): void };

/** The option that every write takes. */
export interface WriteOptions {
  /** Names the actor in the journal and to `onChange`. It authorizes nothing. */
  readonly by?: Actor | null | undefined;
}

export function isAccess(by: Actor | null | undefined): by is Exclude<Actor, User> {
  return typeof (by as { clearCache?: unknown } | null | undefined)?.clearCache === "function";
}

export function userOf(by: Actor | null | undefined): User | null {
  const user = isAccess(by) ? by.user : by ?? null;
  if (user !== null) checkUser(user);
  return user;
}
