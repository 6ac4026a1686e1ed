/* What the plugin for better-auth records, in words. */
import type { Namer } from "./describe_rows.ts";
import type { JournalEntry } from "./entry.ts";

const ON_INVITATIONS = new Map([
  ["invite", "invited"],
  ["accept-invitation", "accepted the invitation of"],
  ["reject-invitation", "rejected the invitation of"],
  ["cancel-invitation", "cancelled the invitation of"],
]);

const ON_USERS = new Map([
  ["ban-user", "banned"],
  ["unban-user", "lifted the ban on"],
  ["impersonate-user", "began to act as"],
  ["set-user-password", "set the password of"],
  ["update-user", "changed the details of"],
  ["remove-user", "deleted the account of"],
]);

/** "" for any other entry, such as one of the app's own with such an action. */
export function accountEvent({ action, payload }: JournalEntry, namer: Namer): string {
  const { email, role, userId, attempt } = payload;
  if (action === "deny" && attempt === "accept-invitation") {
    return `could not join ${namer.object()}, since whoever invited them may no longer give that role`;
  }
  if (ON_INVITATIONS.has(action) && typeof email === "string") {
    const roles = typeof role === "string" && role ? ` with ${namer.roles(role.split(","))}` : "";
    return `${ON_INVITATIONS.get(action)} ${email} to ${namer.object()}${roles}`;
  }
  return ON_USERS.has(action) && userId ? `${ON_USERS.get(action)} ${namer.user(`${userId}`)}` : "";
}
