/*
 * Roles and grants to everyone are rows of `grants`, so that a release which knows nothing of them
 * still deletes them along with their object, user or group. They are written so that such a release
 * can never take one for a permission: no action has a dot, and no user's id is over 256 bytes.
 */
import type { GrantRow } from "./rows.ts";

const reservedUser = (name: string) => `postern:${name}`.padEnd(257, ".");

/** The `userId` of a grant to all. Its `reach` is `"signedIn"` or `"anyone"`. */
export const EVERYONE: string = reservedUser("everyone");

/** The `userId` of the row that defines a custom role, on the object that the role belongs to. */
export const DEFINITION: string = reservedUser("definition");

/** The `resource` of a role on everything. Its `objectId` is "". */
export const EVERYTHING = "postern_everything";

/** What the `action` of a role's row starts with, before the role's name or id. */
export const POLICY_ROLE = "role.";
export const CUSTOM_ROLE = "custom.";

export function isRoleRow({ action }: Pick<GrantRow, "action">): boolean {
  return action.includes(".");
}

export function isCustomRoleRow({ action }: Pick<GrantRow, "action">): boolean {
  return action.startsWith(CUSTOM_ROLE);
}

/** The name or id of the role that a role's row names. */
export function roleOf({ action }: Pick<GrantRow, "action">): string {
  return action.slice(action.indexOf(".") + 1);
}
