/* Finds the app's objects by name or id, among those that the viewer may be told of. */
import type { FoundObject, Id, ResourceDescription } from "../../../mod.ts";
import { checkList, isId } from "../../support/mod.ts";
import type { ConsoleRequest } from "../console_request.ts";
import { isSamePlace } from "../places.ts";

export const MAX_FOUND = 20;

const MAX_OF_A_KIND = 100;

/** The resources whose objects these pages tell of. */
export function resourcesIn({ words, tenant }: ConsoleRequest): ResourceDescription[] {
  return words.own.filter(({ name }) => !tenant || words.isUnder(name, tenant.object.resource));
}

export async function mayView(
  { access }: ConsoleRequest,
  { resource, row }: FoundObject,
): Promise<boolean> {
  return !!row && await access.can(`${resource}.view`, row);
}

/** A delegate, who has no page of objects, is told only of those that they may view. */
export async function mayNotice(request: ConsoleRequest, object: FoundObject): Promise<boolean> {
  return request.rights.see || !object.row || await mayView(request, object);
}

export interface FoundObjects {
  readonly objects: FoundObject[];
  /** Whether no others can match. */
  readonly isWhole: boolean;
}

/** The ids of the objects whose names have the text in them, by the app's search or in its tables. */
async function idsNamed(
  request: ConsoleRequest,
  { name: resource, idField }: ResourceDescription,
  text: string,
  isChosen: boolean,
): Promise<[ids: Id[], isWhole: boolean]> {
  const { c, access, insight, options: { searchObjects }, tenant } = request;
  if (searchObjects) {
    const found = await searchObjects({ resource, text, tenant: tenant?.object.id ?? null }, c);
    const ids = checkList(found ?? [], "result of searchObjects");
    return [ids.slice(0, MAX_FOUND), ids.length < MAX_FOUND];
  }
  // Memberships are in the lists of people.
  const isLink = insight.entries.some((one) => one.resource === resource && one.on !== resource);
  if (!insight.canBrowse(resource) || (isLink && !isChosen)) return [[], true];
  const { rows, isWhole } = await insight.named(resource, text, tenant?.object);
  // Nobody has said that more than the staff may browse what the policy hides.
  const open = request.has("grant.view") ? rows : await access.filter(`${resource}.view`, rows);
  const most = isChosen ? MAX_OF_A_KIND : MAX_FOUND;
  return [open.slice(0, most).map((row) => row[idField] as Id), isWhole && open.length <= most];
}

/** A whole id finds an object only in a resource that was chosen. */
export async function findObjects(
  request: ConsoleRequest,
  chosen: string | undefined,
  text = "",
  isOpen = (object: FoundObject) => mayNotice(request, object),
): Promise<FoundObjects> {
  const { context, names } = request;
  const resources = resourcesIn(request).filter(({ name }) => !chosen || name === chosen);
  let isWhole = true;
  const lists = await Promise.all(resources.map(async (description) => {
    const { name: resource } = description;
    const [hits, areAll] = await idsNamed(request, description, text, !!chosen);
    isWhole &&= areAll;
    const [exact, named] = await Promise.all([
      // Text that found names may be one that the loader refuses as an id.
      chosen && isId(text) &&
      context.find(resource, text).catch((error) =>
        hits.length > 0 ? undefined : Promise.reject(error)
      ),
      Promise.all(hits.map((id) => context.findStored(resource, id))),
    ]);
    // Without a loader every text would pass for an id.
    const found = exact && (exact.row || hits.length === 0)
      ? [exact, ...named.filter((one) => !isSamePlace(one, exact))]
      : named;
    const open = await Promise.all(
      found.map((one) => one.row !== null && request.covers(one) && isOpen(one)),
    );
    return found.filter((_, index) => open[index]);
  }));
  await names.learn({ objects: lists.flat().flatMap((object) => [object, ...object.above]) });
  return { objects: lists.flat(), isWhole };
}

/** What an object that was found is beneath, such as "North › Harbour". */
export function placeOf(request: ConsoleRequest, { above }: FoundObject): string {
  const { names } = request;
  return above.filter((one) => request.covers(names.object(one)!)).reverse()
    .map((one) => names.label(one)).join(" › ");
}
