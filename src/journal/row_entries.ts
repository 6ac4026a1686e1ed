/* The entries for changes of the app's own rows. */
import { type Ancestry, announce, type RowChange } from "../directory/mod.ts";
import {
  type Definition,
  type ResourceEntry,
  rolesIn,
  type Subject,
  userOf,
  type WriteOptions,
} from "../policy/mod.ts";
import { isId } from "../support/mod.ts";
import { batchOf } from "./batch.ts";
import { locate } from "./locator.ts";
import { changesOf } from "./payload.ts";
import type { JournalledDirectory } from "./recorder.ts";

export interface RowEntryOptions extends WriteOptions {
  /** Fields that the entries leave out. */
  readonly ignored: readonly string[];
  /** For a change that has a name of its own. */
  readonly actionOf?: (change: Required<RowChange>) => string;
  /** What is known already of the rows above. */
  readonly ancestry?: Ancestry;
}

/** The change of a membership's role would not say by itself whose it is. */
function holderOf(
  definition: Definition,
  resource: ResourceEntry,
  after: Subject,
  before: Subject,
): { holder: Subject } | undefined {
  const field = rolesIn(definition, resource).find(({ link, user }) => link && user)?.user;
  if (!field || !isId(after[field]) || after[field] !== before[field]) return undefined;
  return { holder: { [field]: after[field] } };
}

/** In a transaction the entries go with it, and otherwise with the rest of their request's. */
export async function journalRows(
  directory: JournalledDirectory,
  resource: ResourceEntry,
  changes: readonly RowChange[],
  { by, ignored, actionOf = () => "change", ancestry }: RowEntryOptions,
): Promise<void> {
  const [recorder, { backend }] = [directory.recorder!, directory];
  const locator = recorder.locator(by, ancestry);
  const drafts = changes.map(({ before, after }) =>
    recorder.draft({
      action: before && after ? actionOf({ before, after }) : before ? "delete" : "add",
      user: userOf(by),
      resource: resource.name,
      ...recorder.target(resource, (after ?? before)!, undefined),
      // A move belongs to the history of both places.
      place: recorder.place(locator, resource.name, ...[after, before].filter(Boolean)),
      // A copy, since the caller gets the row and may change it before the request ends.
      payload: structuredClone({
        changes: changesOf(before, after, ignored),
        ...before && after && holderOf(directory.definition, resource, after, before),
      }),
    })
  );
  await locate(drafts);
  const batch = batchOf(by);
  if (batch && !batch.closed && !backend?.joined) {
    for (const draft of drafts) batch.changes.push(draft);
    return;
  }
  const { rows, committed } = recorder.prepare(drafts, batch, "records");
  if (!backend?.joined) return await recorder.deliver(rows, backend);
  if (recorder.inStore) await backend.journal.append(rows);
  await announce(directory, () => (committed(), recorder.deliver(rows, undefined)));
}
