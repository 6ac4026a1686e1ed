/* Notes what the objects of grants are beneath, for the day when their rows cannot tell. */
import type { Definition, ObjectKey } from "../policy/mod.ts";
import {
  type Backend,
  type Change,
  type GrantRow,
  readSurvey,
  someGrants,
  storeOf,
  surveyChange,
  withDeadline,
} from "../storage/mod.ts";
import { isRecord, PosternError, show } from "../support/mod.ts";
import type { Ancestry } from "./ancestry.ts";
import { Lineage } from "./lineage.ts";
import { objectOfRow } from "./views.ts";

/** A loader that hangs must not hold up a grant that is stored already. */
const TIMEOUT_MS = 5000;
/** One step of the survey ends at whichever comes first, so that it fits in a request. */
const SURVEY_STEP = { objects: 500, reads: 20 };

interface Source {
  readonly definition: Definition;
  readonly backend: Backend | undefined;
}

function withParents({ resources }: Definition, rows: readonly GrantRow[]): ObjectKey[] {
  return rows.filter(({ resource, objectId }) =>
    objectId && resources.get(resource)?.parents.length
  )
    .map(objectOfRow);
}

/** The objects on which these changes store grants, as far as they can be beneath others. */
export function grantedBeneath(definition: Definition, changes: readonly Change[]): ObjectKey[] {
  const rows = changes.flatMap((one) => one.table === "grants" && "put" in one ? one.put : []);
  return withParents(definition, rows as GrantRow[]);
}

async function commit(store: Backend, changes: readonly Change[]): Promise<void> {
  if (changes.length > 0) await store.write(false, () => Promise.resolve({ changes }));
}

function notNoted(cause: unknown): PosternError {
  const why = cause instanceof Error ? cause.message : show(cause);
  return new PosternError(
    "rule",
    `Cannot note what the objects of some grants are beneath, so forget may miss them: ${why}`,
    { cause },
  );
}

/** `trusted` is what the app itself gave for some of the objects; a whole row spares a load. */
export async function noteParents(
  source: Source,
  ancestry: Ancestry,
  objects: readonly ObjectKey[],
  trusted: readonly { readonly resource: string; readonly given: unknown }[],
): Promise<void> {
  const store = storeOf(source);
  const lineage = new Lineage(source.definition, store, ancestry);
  const nodes = lineage.nodesOf(objects);
  try {
    for (const { resource, given } of trusted) {
      const entry = source.definition.resources.get(resource);
      if (entry && isRecord(given) && entry.parents.every(({ field }) => field in given)) {
        ancestry.adopt(entry, given);
      }
    }
    const known = nodes.filter((node) => node.rows || ancestry.canLoad(node.resource));
    await withDeadline(TIMEOUT_MS, () => lineage.climb(known));
    await commit(store, lineage.changes(lineage.upFrom(known)));
  } catch (cause) {
    throw notNoted(cause);
  }
}

/**
 * Notes the objects of some more of the grants that an earlier release stored. A store is gone
 * through once, and after that this costs one read.
 */
export async function surveyGrants(source: Source, ancestry: Ancestry): Promise<void> {
  const store = storeOf(source);
  const lineage = new Lineage(source.definition, store, ancestry);
  let cursor = await readSurvey(store);
  if (cursor === null) return;
  const objects: ObjectKey[] = [];
  for (let reads = 0; cursor !== null && reads < SURVEY_STEP.reads; reads++) {
    const [rows, next] = await someGrants(store, cursor);
    for (const object of withParents(source.definition, rows)) objects.push(object);
    cursor = next;
    if (objects.length >= SURVEY_STEP.objects) break;
  }
  const nodes = lineage.nodesOf(objects).filter(({ resource }) => ancestry.canLoad(resource));
  await lineage.recall(nodes);
  const unnoted = nodes.filter((node) => !lineage.isNoted(node));
  await lineage.climb(unnoted).catch((cause) => Promise.reject(notNoted(cause)));
  await commit(store, [...lineage.changes(lineage.upFrom(unnoted)), surveyChange(cursor)]);
}
