/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import { type JournalEntry, type JournalFilters, Paginate } from "../../../mod.ts";
import { isRecord, REDACTED } from "../../support/mod.ts";
import { historyOf, isChange, madeHere, readEntries, tell } from "../history.ts";
import { type Place, placeIn } from "../places.ts";
import type { Viewer } from "../viewer.ts";
import { type Part, toPart, When } from "./part.tsx";

const ENTRIES_IN_A_FEED = 20;

/** The entry with the names of its fields, and none of their values. */
function withoutValues(entry: JournalEntry): JournalEntry {
  const { changes } = entry.payload;
  if (!isRecord(changes)) return entry;
  const blank = Object.fromEntries(Object.keys(changes).map((field) => [field, REDACTED]));
  return { ...entry, payload: { ...entry.payload, changes: blank } };
}

/** A row that gives a role is told of by its holder and its parents, which the viewer must see too. */
async function mayQuote(viewer: Viewer, entry: JournalEntry, row: object | null): Promise<boolean> {
  const { access, insight, names } = viewer;
  const { action, resource, payload, within = [] } = entry;
  if (!insight.entries.some((one) => one.resource === resource && one.on !== resource)) {
    return !!row;
  }
  const parents = within.map(placeIn).filter((place) => place.resource !== resource);
  await names.learn({ objects: parents });
  const old = Object.entries(Object(payload.changes)).map((
    [field, one],
  ) => [field, Object(one).old]);
  const rows = [
    [resource, row ?? (action === "delete" && Object.fromEntries(old))],
    ...parents.map((place) => [place.resource, names.object(place)?.row]),
  ];
  // The journal's copy of a deleted row may lack what a rule reads.
  const seen = rows.map(([name, one]) => one && access.can(`${name}.view`, one).catch(() => false));
  return (await Promise.all(seen)).every(Boolean);
}

/** The entries about what the viewer may view. What is gone cannot be asked about, so loses its label. */
async function viewable(viewer: Viewer, entries: readonly JournalEntry[]): Promise<JournalEntry[]> {
  const { access, insight, names, words } = viewer;
  const placeOf = ({ resource, objectId: id, within }: JournalEntry): Place | undefined =>
    resource && id && words.resources.get(resource)?.builtIn === false
      ? { resource, id }
      : within?.map(placeIn).find(({ resource }) => !resource.startsWith("postern_"));
  await names.learn({ objects: entries.flatMap((entry) => placeOf(entry) ?? []) });
  const kept = await Promise.all(entries.map(async (entry) => {
    const place = placeOf(entry);
    const row = place && names.object(place)?.row;
    if (row === undefined || (row && !await access.can(`${place!.resource}.view`, row))) return [];
    const told = await mayQuote(viewer, entry, row) ? entry : withoutValues(entry);
    // Its label may be from when it was closed to the viewer.
    const keepsLabel = row && !await insight.mayBeClosed(place!.resource);
    return [keepsLabel ? told : { ...told, objectLabel: null }];
  }));
  return kept.flat();
}

export interface FeedOptions {
  /** Whether to show the entries about objects that the viewer may not view. */
  readonly all: boolean;
  /** In place of the object's whole history. */
  readonly filters?: JournalFilters;
}

/** Without an object, which is for staff, `filters` alone choose the entries. */
export async function activityFeed(
  viewer: Viewer,
  object: Place | undefined,
  { all, filters }: FeedOptions,
): Promise<Part> {
  const listing = await readEntries(
    viewer,
    {
      ...object && historyOf(viewer, object),
      ...filters,
      limit: ENTRIES_IN_A_FEED,
      cursor: viewer.param("activity"),
    },
    async (entries) => {
      const changes = entries.filter(isChange);
      const here = object ? await madeHere(viewer, object, changes) : changes;
      return all ? here : await viewable(viewer, here);
    },
  );
  const told = await tell(viewer, listing.items, viewer.seesAll ? undefined : object);
  return await toPart(undefined, () => (
    <div class="postern-activity">
      {told.length === 0
        ? <p class="postern-note">{listing.next ? "No recent changes." : "No changes."}</p>
        : (
          <ol class="postern-list">
            {told.map(({ entry, sentence }) => (
              <li key={entry.id}>
                <span>{sentence}</span>
                <span class="postern-note">
                  <When viewer={viewer} at={entry.timestamp} />
                </span>
              </li>
            ))}
          </ol>
        )}
      <Paginate
        page={listing}
        url={viewer.here}
        parameter="activity"
        labels={{ navigation: "Pages of activity", first: "Newest", next: "Older" }}
      />
    </div>
  ));
}
