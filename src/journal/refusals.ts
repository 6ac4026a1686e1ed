import type { PermissionDenied } from "../access/mod.ts";
import type { DirectoryChange } from "../directory/mod.ts";
import { identityOf, type ObjectKey } from "../policy/mod.ts";
import { entriesOf } from "./directory_entries.ts";
import type { Draft } from "./entry.ts";

/* The entries that tell of a write which `authz.as` refused. */

/** A refusal must stay cheap, whatever the size of the write. */
const MAX_OBJECTS = 100;

const recorded = new WeakSet<PermissionDenied>();

/** Whether a refusal has its entries already, so that the request that it ends adds none. */
export function isRecorded(error: PermissionDenied): boolean {
  return recorded.has(error);
}

/** What the entry of any denial says. */
export function denialEntry(
  { permission, reason, log }: PermissionDenied,
  more?: object,
): Pick<Draft, "action" | "description" | "payload"> {
  return { action: "deny", description: reason, payload: { permission, reason, log, ...more } };
}

/** One entry for the object that the write was refused `on` or, if none is known, for each of its own. */
export function refusalEntries(
  error: PermissionDenied,
  change: DirectoryChange | undefined,
  on: ObjectKey | undefined,
): Omit<Draft, "id" | "at" | "user">[] {
  recorded.add(error);
  const entries = change ? entriesOf(change, true) : [];
  const named = entries.map(({ about, resource, objectId = "" }) =>
    about ?? { resource, id: objectId }
  );
  // Offboarding also takes a tenant's custom roles where they are held in another tenant.
  const isOffboarding = change?.type === "forgetUser" && change.within;
  const objects = on && !isOffboarding
    ? [on]
    : named.length > 0
    ? named
    : [{ resource: "postern_grant", id: "" }];
  const distinct = new Map(objects.map((key) => [identityOf(key.resource, key.id), key]));
  return [...distinct.values()].slice(0, MAX_OBJECTS).map(({ resource, id }) => ({
    ...denialEntry(error, { attempt: entries[0]?.action }),
    resource,
    objectId: id,
  }));
}
