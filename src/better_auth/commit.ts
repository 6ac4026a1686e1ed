/* Lets better-auth make a write that has been judged, and then cleans up and journals it. */
import { judgeLeavers, type Leaver, leaversOf } from "../authz/mod.ts";
import { forget, forgetUser, type ResourceChange } from "../directory/mod.ts";
import { changesOf, journalRows, locate } from "../journal/mod.ts";
import { toRef } from "../policy/mod.ts";
import type { Call, Row } from "./call.ts";
import { checkHolders, recheckHolders, restorer } from "./last_holder.ts";
import type { Fields } from "./peer_types.ts";

export interface Write {
  /** Reads the rows that it may touch. `made` is the endpoint's answer, once there is one. */
  rows(made?: Fields): Promise<Row[]>;
  /** The changes of members and seats that may take a role away. */
  readonly taking?: readonly ResourceChange[];
}

function changesBetween(before: readonly Row[], after: readonly Row[]): ResourceChange[] {
  const keyOf = ({ model, id }: Row) => `${model} ${id}`;
  const [was, is] = [before, after].map((rows) => new Map(rows.map((row) => [keyOf(row), row])));
  return [...new Map([...was!, ...is!])].flatMap(([key, { resource }]) => {
    const [before, after] = [was!.get(key)?.values, is!.get(key)?.values];
    if (before && after && Object.keys(changesOf(before, after, [])).length === 0) return [];
    return { resource, ...before && { before }, ...after && { after } };
  });
}

/** Loads what the rows are beneath, while that is still there. */
export async function locateRows(call: Call, rows: readonly Row[]): Promise<void> {
  const { recorder } = call.setup.settings;
  const locator = recorder?.locator(call.access, call.ancestry);
  if (!recorder) return;
  await locate(rows.map(({ resource, values }) => recorder.target(resource, values, locator)));
}

/** The journal comes first, since forgetting a tenant ends its history. */
export async function settle(
  { setup: { settings, resources }, access: by, ancestry }: Call,
  changes: readonly ResourceChange[],
  leavers: readonly Leaver[] = [],
): Promise<void> {
  for (const resource of new Set(changes.map(({ resource }) => resource))) {
    if (!settings.recorder?.covers(resource)) continue;
    const own = changes.filter((change) => change.resource === resource);
    await journalRows(settings, resource, own, { by, ancestry, ignored: [resource.id] });
  }
  if (!settings.backend) return;
  for (const { user, tenant } of leavers) {
    await forgetUser(settings, user, { within: toRef(tenant), force: true, by });
  }
  const gone = changes.filter(({ after }) => !after);
  const tenant = gone.find(({ resource }) => resource === resources.organization);
  // The app's rows beneath an organisation may outlive it, but their grants must not.
  for (const { resource, before } of tenant ? [tenant] : gone) {
    await forget(settings, resource.name, before, { by, beneath: !!tenant }, true);
  }
}

export async function commit(
  call: Call,
  { rows, taking = [] }: Write,
  run: () => Promise<unknown>,
): Promise<unknown> {
  const { settings, resources } = call.setup;
  const leavers = await leaversOf(settings, call.ancestry, taking);
  await call.judge(resources.member, (access) => judgeLeavers(settings, access, leavers));
  const grants = leavers.flatMap(({ grants }) => grants);
  await checkHolders(call, taking, grants);

  const before = await rows();
  await locateRows(call, before);
  const restore = await restorer(call, taking.length > 0 ? before : []);
  // A hook of the app's can fail after the write, so the rows tell what happened, not the answer.
  const [outcome] = await Promise.allSettled([run()]);
  const made = outcome.status === "fulfilled" ? outcome.value as Fields : undefined;
  const changes = changesBetween(before, await rows(made));
  if (taking.length > 0 && changes.length > 0) {
    await recheckHolders(call, changes, grants).catch(async (error) => {
      await restore();
      throw error;
    });
  }
  const hasLeft = changes.some(({ resource }) => resource === resources.member);
  await settle(call, changes, hasLeft ? leavers : []);
  if (outcome.status === "rejected") throw outcome.reason;
  return made;
}
