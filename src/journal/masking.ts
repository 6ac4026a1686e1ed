import { type Definition, isHidden } from "../policy/mod.ts";
import { isRecord, REDACTED } from "../support/mod.ts";
import type { JournalEntry } from "./entry.ts";

/* Keeps restricted values out of a tenant's history, which anyone in the tenant may be shown. */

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

/** Makes the function that takes restricted values out of an entry. */
export function masking({ resources }: Definition): (entry: JournalEntry) => JournalEntry {
  // By name, whatever the entry's resource: a handler's note can quote any object.
  const hidden = new Set(
    [...resources.values()].flatMap((resource) =>
      [...resource.restrictions.keys()].filter((field) => isHidden(resource, field))
    ),
  );
  return (entry) => {
    if (hidden.size === 0) return entry;
    // The grounds of a denial hold whatever a rule's callback logged.
    if (entry.action === "deny") {
      return { ...entry, description: "", payload: { permission: entry.payload.permission } };
    }
    return { ...entry, payload: masked(entry.payload, hidden) as JournalEntry["payload"] };
  };
}
