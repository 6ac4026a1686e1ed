import { addMessage, type Grant, type HeldGrant, holdingsOf, PosternError } from "../../mod.ts";
import { isSameId } from "../support/mod.ts";
import { isInside, isSamePlace, type Place, placeIn, placeOfGrant, refOf } from "./places.ts";
import type { RowGrant } from "./sources.ts";
import type { Viewer } from "./viewer.ts";

/* Ending all of one person's access, inside one object or everywhere. */

export const OUTDATED =
  "This was changed while the page was open. The list now shows what is stored.";

export interface Leaving {
  readonly user: string;
  readonly top: Place | undefined;
  readonly going: readonly HeldGrant[];
  readonly staying: readonly HeldGrant[];
  /** The memberships to delete. */
  readonly rows: readonly RowGrant[];
}

/** Whether the row could be deleted here, if the policy allows. */
export function isDeletable({ insight }: Viewer, { isMembership, row }: RowGrant): boolean {
  return isMembership && !!insight.writer?.takes(row.resource);
}

async function mayDelete(viewer: Viewer, inRow: RowGrant): Promise<boolean> {
  const { access } = viewer;
  const { row: { resource }, values } = inRow;
  return isDeletable(viewer, inRow) && await access.can(`${resource}.view`, values) &&
    await access.canDelete(resource, values);
}

/** A checked write, which finds nothing if someone else has changed who gets which role by the row. */
export async function writeRow(
  { insight, access }: Viewer,
  { row, values, fields }: RowGrant,
  changes?: Record<string, unknown>,
): Promise<void> {
  const steady = fields.filter((field) => typeof values[field] === "string");
  const found = await insight.writer!.write(row.resource, values, steady, changes);
  access.clearCache();
  if (!found) throw new PosternError("conflict", OUTDATED);
}

export async function heldBy(viewer: Viewer, user: string, top?: Place): Promise<HeldGrant[]> {
  const holder = await viewer.holder(user);
  return top ? await viewer.heldWithin(holder, top) : await holdingsOf(viewer.authz, holder);
}

async function membershipsOf(viewer: Viewer, user: string, top?: Place): Promise<RowGrant[]> {
  const { insight, names } = viewer;
  const all = [...new Map((await insight.rolesOf(user)).map((one) => [one.key, one])).values()];
  await names.learn({ objects: all.map(({ grant }) => placeOfGrant(grant)!) });
  const objectOf = ({ grant }: RowGrant) => names.object(placeOfGrant(grant)!)!;
  const inside = all.filter((one) => !top || isInside(objectOf(one), top));
  const allowed = await Promise.all(inside.map((one) => mayDelete(viewer, one)));
  // The deepest first: someone who removes themselves can do so only while they are a member.
  return inside.filter((_, at) => allowed[at])
    .sort((a, b) => objectOf(b).above.length - objectOf(a).above.length);
}

function isOf({ row, grant }: HeldGrant, own: RowGrant): boolean {
  if (row?.resource !== own.row.resource) return false;
  return row.id === null
    ? !row.through && isSamePlace(placeOfGrant(grant)!, placeOfGrant(own.grant)!)
    : isSameId(row.id, own.row.id ?? "");
}

/** Whether a role from a row still counts for someone who has only `kept`. */
function outlasts(viewer: Viewer, held: HeldGrant, kept: readonly HeldGrant[]): boolean {
  const { insight, names } = viewer;
  const place = placeOfGrant(held.grant)!;
  const has = (role: string, isThere: (on: Place | undefined) => boolean) =>
    kept.some(({ grant }) =>
      isThere(placeOfGrant(grant)) && insight.includes(names.gives(grant), role)
    );
  const { resource, through } = held.row!;
  return insight.entries.some(({ onlyWith, holders, role = held.grant.role, ...entry }) =>
    entry.resource === resource && entry.on === place.resource && role === held.grant.role &&
    !holders === !through &&
    (!onlyWith || has(onlyWith, (on) => !on || isInside(names.object(place)!, on))) &&
    (!holders || has(holders, (on) => !!on && isSamePlace(on, placeIn(through!))))
  );
}

/** Without `top` their memberships of groups go too, which inside a tenant are the staff's. */
export async function planLeaving(viewer: Viewer, user: string, top?: Place): Promise<Leaving> {
  const [held, rows] = await Promise.all([
    heldBy(viewer, user, top),
    membershipsOf(viewer, user, top),
  ]);
  const inRows = held.filter((one) => one.row && !rows.some((own) => isOf(one, own)));
  // A role that is held further up may be what an `onlyWith` asks for.
  const outside = top && inRows.length > 0
    ? (await heldBy(viewer, user)).filter(({ grant }) => {
      const place = placeOfGrant(grant);
      const object = place && viewer.names.object(place);
      return !object || !isInside(object, top);
    })
    : [];
  const kept = held.filter(({ stored, group, row }) => stored ? top && group : !row);
  if (inRows.length > 0) {
    await viewer.names.learn({ grants: [...held, ...outside].map(({ grant }) => grant) });
  }
  for (let before = -1; before < kept.length;) {
    before = kept.length;
    const rest = inRows.filter((one) => !kept.includes(one));
    kept.push(...rest.filter((one) => outlasts(viewer, one, [...kept, ...outside])));
  }
  return { user, top, rows, going: held.filter((one) => !kept.includes(one)), staying: kept };
}

/** What a refusal of the plan may be about. */
export function lostBy({ going }: Leaving): Grant[] {
  return going.map(({ grant }) => grant);
}

export async function leave(viewer: Viewer, { user, top, rows }: Leaving): Promise<void> {
  const { insight, writes } = viewer;
  const refusal = top && insight.hasStore && rows.length > 0 &&
    await insight.refusalToForget(user, top);
  if (refusal) throw refusal;
  let deleted = 0;
  try {
    for (; deleted < rows.length; deleted++) await writeRow(viewer, rows[deleted]!);
    if (insight.hasStore) await writes.forgetUser(user, top ? { within: refOf(top) } : {});
  } catch (error) {
    const partly =
      "Some of their access was removed, but not all. Open this page again to see the rest.";
    if (deleted > 0) addMessage(viewer.c, "warning", partly);
    throw error;
  }
}

/** Where to end something that no page here can. */
export function howToEnd(viewer: Viewer, { stored, row }: HeldGrant): string {
  const { words } = viewer;
  if (stored) return "Have them taken out of the group.";
  if (!row) return "Change their role in the app.";
  return row.through
    ? `Take them out of the ${words.noun(placeIn(row.through).resource)}, in the app.`
    : `Change or delete the ${words.noun(row.resource)} in the app.`;
}
