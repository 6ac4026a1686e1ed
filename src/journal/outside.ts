/* Records what an access asserts outside any request, as in a job. */
import type { AssertObserver, Checker } from "../access/mod.ts";
import { announce } from "../directory/mod.ts";
import type { PermissionEntry, Subject } from "../policy/mod.ts";
import { isInTransaction } from "../storage/mod.ts";
import type { Draft } from "./entry.ts";
import { locate } from "./locator.ts";
import type { JournalledDirectory } from "./recorder.ts";
import { denialEntry } from "./refusals.ts";

export function observerOutside(access: Checker): AssertObserver {
  const { engine, ancestry } = access.evaluator.known;
  const directory = engine as unknown as JournalledDirectory;
  const recorder = directory.recorder!;
  const targetOf = ({ resource }: PermissionEntry, object: Subject, after?: Subject) =>
    recorder.target(resource, object, recorder.locator(access, ancestry), after);

  async function record(fields: Omit<Draft, "id" | "at" | "user">): Promise<void> {
    const draft = recorder.draft({ ...fields, user: access.user });
    await locate([draft]);
    const { backend, outer } = directory;
    const rows = [recorder.row(draft, undefined)];
    // A change goes with its transaction. A denial must survive the rollback that it may cause.
    if (backend?.joined && draft.action !== "deny") {
      if (recorder.inStore) await backend.journal.append(rows);
      await announce(directory, () => recorder.deliver(rows, undefined));
    } else if (outer || isInTransaction()) recorder.deliverSoon(rows, outer ?? backend);
    else await recorder.deliver(rows, backend);
  }

  const allowed = (entry: PermissionEntry, object: Subject, after?: Subject) => {
    const { action, resource } = entry;
    if (!recorder.covers(resource) || !recorder.keeps(action)) return undefined;
    return record({ action, resource: resource.name, ...targetOf(entry, object, after) });
  };
  return {
    asserting() {},
    writeAllowed: allowed,
    required: allowed,
    assertFailed(error, subject, permission = error.permission) {
      const entry = access.entry(permission!);
      if (!recorder.covers(entry.resource)) return undefined;
      return record({
        ...denialEntry(error, { permission }),
        resource: entry.resource.name,
        ...subject && targetOf(entry, subject),
      });
    },
  };
}
