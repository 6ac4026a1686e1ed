import type { JournalEntry, JournalFilters, JournalPage, Listing } from "../../mod.ts";
import { isInside, type Place, placeIn, refOf } from "./places.ts";
import type { Viewer } from "./viewer.ts";

/* The journal as sentences. */

export interface Told {
  readonly entry: JournalEntry;
  readonly sentence: string;
}

/** A page may take this many reads to fill, when most entries are passed over. */
const MAX_READS = 8;

/** For the actions whose own names say little to a reader. */
export const ACTION_WORDS: ReadonlyMap<string, string> = new Map([
  ["grant", "gave access"],
  ["revoke", "took access"],
  ["set_roles", "changed roles"],
  ["forget", "cleared access"],
  ["deny", "refused"],
]);

export function wordsFor(action: string): string {
  return ACTION_WORDS.get(action) ?? action.replaceAll("_", " ");
}

/** An entry's label may be from when its object was closed, so only the present name can serve. */
export function withoutSecretNames(
  viewer: Viewer,
  entries: readonly JournalEntry[],
): Promise<JournalEntry[]> {
  return Promise.all(
    entries.map(async (entry) =>
      await viewer.hasSecretNames(entry.resource ?? "") ? { ...entry, objectLabel: null } : entry
    ),
  );
}

/** With `top`, nothing is named after what is now outside it. */
export async function tell(
  viewer: Viewer,
  stored: readonly JournalEntry[],
  top?: Place,
): Promise<Told[]> {
  const { authz: { journal }, names, words } = viewer;
  const entries = await withoutSecretNames(viewer, stored);
  const [users, groups, roles]: [string[], string[], string[]] = [[], [], []];
  const objects: Place[] = top ? [top] : [];
  // A first telling finds out which names are needed.
  for (const entry of entries) {
    journal.describe(entry, {
      user: (id) => void users.push(id),
      object(resource, id) {
        if (resource === "postern_role") roles.push(id);
        else if (resource === "postern_group") groups.push(id);
        else objects.push({ resource, id });
        return undefined;
      },
    });
  }
  await names.learn({ users, groups, roles, objects });
  await names.learn({
    objects: roles.flatMap((id) => names.customRole(id) ?? []).map(({ of }) => placeIn(of)),
  });
  const isOpen = (place: Place) => {
    const object = names.object(place);
    return !top || (!!object && isInside(object, top));
  };
  // The entry that clears a deleted object's grants has no label, but that of its deletion has.
  const lastLabel = (resource: string, id: string) =>
    entries.find((one) =>
      one.action === "delete" && one.resource === resource && one.objectId === id
    )?.objectLabel;
  const object = (resource: string, id: string) => {
    if (resource === "postern_group") return names.group(id)?.name;
    if (resource !== "postern_role") {
      const label = isOpen({ resource, id }) ? names.object({ resource, id })?.label : null;
      return label ?? lastLabel(resource, id);
    }
    const role = names.customRole(id);
    const owner = role && placeIn(role.of);
    return owner && (isOpen(owner) || isInside(names.object(top!)!, owner)) ? role.label : null;
  };
  return entries.map((entry) => ({
    entry,
    sentence: journal.describe(entry, {
      user: (id) => names.user(id),
      noun: (resource) => words.noun(resource),
      object,
      timeZone: viewer.zone.name,
    }),
  }));
}

/** The filter for all that happened to an object and beneath it. */
export function historyOf({ words, seesAll }: Viewer, place: Place): JournalFilters {
  const sinceForgotten = !seesAll;
  return words.usesRoles
    ? { within: refOf(place), sinceForgotten }
    : { resource: place.resource, objectId: place.id, sinceForgotten };
}

/** The entries that were not made while the object was in another tenant than it is now. */
export async function madeHere(
  viewer: Viewer,
  place: Place,
  entries: JournalEntry[],
): Promise<JournalEntry[]> {
  if (viewer.seesAll) return entries;
  await viewer.names.learn({ objects: [place] });
  const object = viewer.names.object(place);
  if (!object) return entries;
  const kind = viewer.tenantResource(object);
  return entries.filter(({ within = [] }) => {
    const tenants = within.map(placeIn).filter(({ resource }) => resource === kind);
    return tenants.length === 0 || tenants.some((tenant) => isInside(object, tenant));
  });
}

/** About `limit` of the entries that `keep` leaves. */
export async function readEntries(
  { authz }: Viewer,
  filters: JournalFilters & { readonly limit: number; readonly cursor?: string },
  keep: (entries: JournalEntry[]) => JournalEntry[] | Promise<JournalEntry[]>,
): Promise<Listing<JournalEntry>> {
  const items: JournalEntry[] = [];
  let next: string | null | undefined = filters.cursor;
  for (let reads = 0; next !== null && items.length < filters.limit && reads < MAX_READS; reads++) {
    const page: JournalPage = await authz.journal.query({ ...filters, cursor: next });
    items.push(...await keep(page.entries));
    next = page.next;
  }
  return { items, next: next ?? null };
}

/** Reads and refusals are left out: they drown the rest, and a refusal may name a stranger. */
export function isChange({ action }: JournalEntry): boolean {
  return action !== "view" && action !== "deny";
}
