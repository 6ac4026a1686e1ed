import { type JournalledDirectory, journalRows } from "../journal/mod.ts";
import type { ResourceEntry } from "../policy/mod.ts";
import type { TableBackend } from "../storage/mod.ts";
import { invalid } from "../support/mod.ts";
import type { Traits } from "./records.ts";
import type { Observer, RowChange } from "./writes.ts";

/** An entry says who and when by itself. */
const STAMPS = ["createdBy", "createdAt", "updatedBy", "updatedAt"];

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
  const actionOf = ({ before, after }: Required<RowChange>) => {
    if (!archivable || before.archived === after.archived) return "change";
    return after.archived ? "archive" : "unarchive";
  };
  return (changes, { by, set }) => {
    const ignored = ["id", ...auditable ? STAMPS.filter((field) => !set?.[field]) : []];
    return journalRows(directory, resource, changes, { by, ignored, actionOf });
  };
}
