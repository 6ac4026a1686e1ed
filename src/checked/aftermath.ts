/* What follows a write: the stored grants of what is gone are removed, and the journal is told. */
import { forget, forgetUser } from "../directory/mod.ts";
import { membershipsIn, type Settings } from "../authz/mod.ts";
import { batchOf, changesOf, journalRows } from "../journal/mod.ts";
import {
  objectIdOf,
  type ResourceEntry,
  rolesIn,
  type Subject,
  toRef,
  type WriteOptions,
} from "../policy/mod.ts";
import { NOWHERE, readLinks, readSurvey, storeOf } from "../storage/mod.ts";
import { foldId } from "../support/mod.ts";
import type { Judgement } from "./judgement.ts";
import type { Site } from "./site.ts";
import { mayEnd, type Settled } from "./step.ts";

const IDS_IN_A_READ = 2000;

/** Most rows have nothing stored, so the store is first asked about all of them at once. */
async function forgetRows(
  settings: Settings,
  resource: ResourceEntry,
  rows: readonly Subject[],
  by: WriteOptions["by"],
): Promise<void> {
  const store = storeOf(settings);
  const { name, isParent, parents } = resource;
  const isCovered = settings.recorder?.covers(resource) ?? true;
  for (let start = 0; start < rows.length; start += IDS_IN_A_READ) {
    const some = rows.slice(start, start + IDS_IN_A_READ);
    const objectId = some.map((row) => objectIdOf(resource, row));
    const keys = objectId.map((id) => ({ resource: name, id }));
    const [grants, [strays, ...beneath], survey] = await Promise.all([
      store.query({ table: "grants", where: { resource: name, objectId } }),
      readLinks(store, "beneath", isParent ? [NOWHERE, ...keys] : []),
      isParent ? readSurvey(store) : null,
    ]);
    // One call looks for the objects whose parents are not noted, and marks the end for the journal.
    const needsOne = start === 0 && (survey !== null || !!strays?.length || !isCovered);
    const granted = new Set(grants.map((row) => foldId(row.objectId)));
    for (const [at, row] of some.entries()) {
      // A tenant's history ends with it.
      const isDue = isParent && (parents.length === 0 || (needsOne && at === 0));
      if (isDue || granted.has(foldId(objectId[at]!)) || beneath[at]?.length) {
        await forget(settings, name, row, { by }, true);
      }
    }
  }
}

async function removeGrants(
  settings: Settings,
  { steps, leavers }: Judgement,
  by: WriteOptions["by"],
) {
  for (const { write: { kind, target: { resource } }, changes } of steps) {
    if (kind !== "delete" || settings.rows!.lacksIds(resource)) continue;
    await forgetRows(settings, resource, changes.map(({ before }) => before!), by);
  }
  // The last owner of the tenant was kept by the judgement.
  for (const { user, tenant } of leavers) {
    await forgetUser(settings, user, { within: toRef(tenant), force: true, by });
  }
}

/** Whether these statements may have stored grants to remove. */
function removesGrants(site: Site, writes: readonly Settled[]): boolean {
  const { backend, definition } = site.outside;
  return !!backend &&
    writes.some((write) =>
      write.kind === "delete" || membershipsIn(definition).some((entry) => mayEnd(write, entry))
    );
}

/** The part that belongs in the write's own transaction, if it has one and the store shares it. */
async function forgetting(site: Site, judgement: Judgement): Promise<void> {
  if (!removesGrants(site, judgement.steps.map(({ write }) => write))) return;
  const { access } = site.ground;
  if (site.hasStore) await removeGrants(site.settings, judgement, access);
  else await site.afterCommit.push(() => removeGrants(site.outside, judgement, access));
}

/** From here on only the rows say what a request did to this resource, also if the write fails. */
export function takeOverJournal({ outside, ground }: Site, writes: readonly Settled[]): void {
  for (const { target: { resource } } of writes) {
    if (outside.recorder?.covers(resource)) batchOf(ground.access)?.written.add(resource.name);
  }
}

/** In a transaction that the store shares, the entries go with the write. Otherwise they follow it. */
async function journalling(site: Site, { steps, ancestry }: Judgement): Promise<void> {
  const { outside: { recorder }, ground: { access } } = site;
  if (!recorder) return;
  async function record(settings: Settings): Promise<void> {
    for (const { write: { target: { resource }, changes: set }, changes } of steps) {
      if (!recorder!.covers(resource)) continue;
      // What `$onUpdate` sets is no change by itself.
      const stamps = Object.keys(set?.stamps ?? {});
      const real = changes.filter(({ before, after }) =>
        !before || !after || Object.keys(changesOf(before, after, stamps)).length > 0
      );
      if (real.length === 0) continue;
      await journalRows(settings, resource, real, { by: access, ancestry, ignored: [resource.id] });
    }
  }
  if (site.tx && site.hasStore) await record(site.settings);
  else await site.afterCommit.push(() => record(site.outside));
}

/** Whether what follows this write must be in one transaction with it. */
export function sharesTransaction(site: Site, write: Settled): boolean {
  const { recorder, definition } = site.outside;
  const mayGiveRoles = rolesIn(definition, write.target.resource)
    .some((entry) => write.kind === "insert" ? !!entry.link : mayEnd(write, entry));
  return site.hasStore && (removesGrants(site, [write]) || (!!recorder && mayGiveRoles));
}

/** The journal comes first, since forgetting a tenant ends its history. */
export async function followUp(site: Site, judgement: Judgement): Promise<void> {
  await journalling(site, judgement);
  await forgetting(site, judgement);
}
