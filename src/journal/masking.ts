import {
  type Definition,
  identityOf,
  isHidden,
  type ObjectKey,
  type ObjectRef,
} from "../policy/mod.ts";
import { isRecord, REDACTED } from "../support/mod.ts";
import type { JournalEntry } from "./entry.ts";

/* Keeps restricted values, and other tenants', out of a history that anyone in a tenant may be shown. */

function masked(value: unknown, hidden: ReadonlySet<string>, inChanges = false): unknown {
  if (Array.isArray(value)) return value.map((item) => masked(item, hidden));
  if (!isRecord(value)) return value;
  const mask = inChanges ? { old: REDACTED, new: REDACTED } : REDACTED;
  return Object.fromEntries(
    Object.entries(value).map((
      [key, inner],
    ) => [key, hidden.has(key) ? mask : masked(inner, hidden, key === "changes")]),
  );
}

function keyOf(ref: ObjectRef): ObjectKey {
  const [resource, id] = Object.entries(ref)[0]!;
  return { resource, id };
}

/** An entry that is in two tenants' histories, such as a move, as one of them may see it. */
function oneSided({ resources }: Definition, top: ObjectKey, entry: JournalEntry): JournalEntry {
  const { within = [], resource: kind, objectId, payload } = entry;
  const above = resources.get(top.resource)?.ancestors;
  const tenants = within.map((ref) => keyOf(ref).resource).filter((name) =>
    (name === top.resource || above?.has(name)) && resources.get(name)?.parents.length === 0
  );
  if (new Set(tenants).size === tenants.length) return entry;
  // The list does not say which object is beneath which, so only the two that are certain stay.
  const own = [identityOf(top.resource, top.id), identityOf(kind ?? "", objectId ?? "")];
  const kept = within.filter((ref) => own.includes(identityOf(keyOf(ref).resource, keyOf(ref).id)));
  // A move may also rename, and an entry that was only asserted does not tell whether it did.
  const shown = { ...entry, within: kept, objectLabel: null };
  const fields = isRecord(payload.changes) ? Object.keys(payload.changes) : [];
  if (!resources.get(kind ?? "")?.parents.some(({ field }) => fields.includes(field))) {
    return shown;
  }
  // The old values are one tenant's, and the new ones the other's.
  const changes = masked(payload.changes, new Set(fields), true);
  return { ...shown, payload: { ...payload, changes } };
}

/** Offboarding also takes a tenant's custom roles where they were held outside it. */
function withoutStrays(entry: JournalEntry): JournalEntry {
  const { action, payload } = entry;
  if (action !== "forget" || !Array.isArray(payload.grants)) return entry;
  const grants = payload.grants.map((grant) =>
    grant?.custom && JSON.stringify(grant.on) !== JSON.stringify(payload.within)
      ? { ...grant, on: REDACTED, object: REDACTED }
      : grant
  );
  return { ...entry, payload: { ...payload, grants } };
}

/** Makes the function that gives an entry as the history of `top` shows it. */
export function masking(
  definition: Definition,
  top: ObjectKey,
): (entry: JournalEntry) => JournalEntry {
  // By name, whatever the entry's resource: a handler's note can quote any object.
  const hidden = new Set(
    [...definition.resources.values()].flatMap((resource) =>
      [...resource.restrictions.keys()].filter((field) => isHidden(resource, field))
    ),
  );
  return (whole) => {
    const entry = withoutStrays(oneSided(definition, top, whole));
    // The grounds of a denial quote the user, the object and whatever a rule's callback logged.
    if (entry.action === "deny") {
      const { permission, attempt } = entry.payload;
      return { ...entry, description: "", payload: { permission, ...!!attempt && { attempt } } };
    }
    if (hidden.size === 0) return entry;
    return { ...entry, payload: masked(entry.payload, hidden) as JournalEntry["payload"] };
  };
}
