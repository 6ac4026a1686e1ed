import { announce } from "../directory/mod.ts";
import { batchOf, changesOf, type JournalledDirectory, locate } from "../journal/mod.ts";
import { type ResourceEntry, userOf } from "../policy/mod.ts";
import type { TableBackend } from "../storage/mod.ts";
import { invalid } from "../support/mod.ts";
import type { Traits } from "./records.ts";
import type { Observer, RowChange } from "./writes.ts";

/** An entry says who and when by itself. */
const STAMPS = ["createdBy", "createdAt", "updatedBy", "updatedAt"];

function actionOf({ before, after }: RowChange, archivable: Traits["archivable"]): string {
  if (!before || !after) return before ? "delete" : "add";
  if (!archivable || before.archived === after.archived) return "change";
  return after.archived ? "archive" : "unarchive";
}

/** Journals the writes to a table, if the authz's journal covers its resource. */
export function journalling(
  directory: JournalledDirectory,
  resource: ResourceEntry,
  table: TableBackend,
  { auditable, archivable }: Traits,
): Observer | undefined {
  const { recorder, backend } = directory;
  if (!recorder?.covers(resource)) return undefined;
  const joined = !!backend?.joined;
  if (!!table.joined !== joined) {
    throw invalid(
      "Journalled records and their authz must share a transaction, or a rollback would leave the " +
        "journal wrong: make the records from the authz and the tx that withTransaction gives",
    );
  }
  return async (changes, { by, set }) => {
    const ignored = ["id", ...auditable ? STAMPS.filter((field) => !set?.[field]) : []];
    const locator = recorder.locator(by);
    const drafts = changes.map(({ before, after }) =>
      recorder.draft({
        action: actionOf({ before, after }, archivable),
        user: userOf(by),
        resource: resource.name,
        ...recorder.target(resource, (after ?? before)!, undefined),
        // A move belongs to the history of both places.
        place: recorder.place(locator, resource.name, ...[after, before].filter(Boolean)),
        // A copy, since the caller gets the row and may change it before the request ends.
        payload: { changes: structuredClone(changesOf(before, after, ignored)) },
      })
    );
    await locate(drafts);
    const batch = batchOf(by);
    if (batch && !batch.closed && !joined) {
      for (const draft of drafts) batch.changes.push(draft);
      return;
    }
    const { rows, committed } = recorder.prepare(drafts, batch, "records");
    if (!joined) return await recorder.deliver(rows, backend);
    if (recorder.inStore) await backend!.journal.append(rows);
    await announce(directory, () => (committed(), recorder.deliver(rows, undefined)));
  };
}
