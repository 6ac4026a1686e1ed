import { type JournalEntry, journalNote, type JournalPage } from "../../../mod.ts";
import { invalid, streamOf, toCsvLine } from "../../support/mod.ts";
import type { ConsoleRequest, Query } from "../console_request.ts";
import { tell, wordsFor } from "../history.ts";
import { refOf } from "../places.ts";
import { type ReadFilters, readFilters } from "./journal_filters.ts";

const ENTRIES_AT_ONCE = 200;

export function actorOf({ names }: ConsoleRequest, { userId, userLabel }: JournalEntry): string {
  return !userId ? "" : userLabel && userLabel !== userId ? userLabel : names.user(userId);
}

/** What an entry's object was called, or else is called now. `tell` has learnt the names. */
export function objectLabelOf(
  request: ConsoleRequest,
  { resource, objectId: id, objectLabel }: JournalEntry,
): string | null {
  if (objectLabel || !resource || !id) return objectLabel;
  if (resource === "postern_profile") return request.names.user(id);
  const object = request.names.object({ resource, id });
  return object && request.covers(object) ? object.label : null;
}

/** No guard of a tenant's page names the journal, so its reading is recorded here. */
export async function noteReading(
  request: ConsoleRequest,
  action: string,
  filters: Query,
  resource = "postern_journal",
): Promise<void> {
  const payload = { filters, within: refOf(request.tenant!.object) };
  await request.authz.journal.record({
    action,
    resource,
    payload,
    by: request.access,
  });
}

async function* readableLines(
  request: ConsoleRequest,
  { filters, keep }: ReadFilters,
): AsyncGenerator<string> {
  const { authz, tenant, words, zone } = request;
  // The byte-order mark makes Excel read UTF-8.
  yield `\ufeff${
    toCsvLine([`Time (${zone.name})`, "Who", "Action", "Kind", "Object", "What happened"])
  }`;
  let cursor: string | null = null;
  do {
    const page: JournalPage = await authz.journal.query({
      ...filters,
      cursor,
      limit: ENTRIES_AT_ONCE,
    });
    const told = await tell(request, keep(page.entries), tenant?.object);
    yield told.map(({ entry, sentence }) => {
      const { action, resource, objectId, timestamp } = entry;
      const { date, time } = zone.at(timestamp);
      return toCsvLine([
        `${date} ${time}`,
        actorOf(request, entry),
        wordsFor(action),
        resource && words.resource(resource),
        objectLabelOf(request, entry) ?? objectId,
        sentence,
      ]);
    }).join("");
    cursor = page.next;
  } while (cursor);
}

/** The exact formats hold payloads and paths, and so are for staff alone. */
export async function journalExport(request: ConsoleRequest): Promise<Response> {
  const read = await readFilters(request);
  if (!read.filters) throw invalid("The filters are not valid");
  const asked = request.tenant ? "readable" : request.param("format");
  const format = asked === "jsonl" ? "jsonl" : "csv";
  if (request.tenant) await noteReading(request, "export", read.query);
  else journalNote(request.c, { action: "export", selected: "all" });
  const body = asked === "readable"
    ? streamOf(readableLines(request, read))
    : request.authz.journal.export({ ...read.filters, format });
  return request.c.body(body, 200, {
    "content-type": `${format === "csv" ? "text/csv" : "application/jsonl"}; charset=utf-8`,
    "content-disposition": `attachment; filename="${
      asked === "readable" ? "history" : "journal"
    }.${format}"`,
  });
}
