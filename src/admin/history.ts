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

/** With `top`, nothing is named after what is now outside it. */
export async function tell(
  viewer: Viewer,
  entries: readonly JournalEntry[],
  top?: Place,
): Promise<Told[]> {
  const { authz: { journal }, names, words } = viewer;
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
  const object = (resource: string, id: string) => {
    if (resource === "postern_group") return names.group(id)?.name;
    if (resource !== "postern_role") {
      return isOpen({ resource, id }) ? names.object({ resource, id })?.label : null;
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
