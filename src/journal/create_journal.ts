import { announce } from "../directory/mod.ts";
import { type Definition, identityOf, type ObjectKey, toObjectKey, userOf } from "../policy/mod.ts";
import { type EntryQuery, type EntryRow, type JournalBackend, placesOf } from "../storage/mod.ts";
import {
  badRequest,
  checkKeys,
  fromRequest,
  invalid,
  isId,
  isRecord,
  LIST_KEYS,
  page,
  PosternError,
  show,
  toId,
  toOptionalId,
  toSearch,
  toTime,
} from "../support/mod.ts";
import { batchOf } from "./batch.ts";
import { describe } from "./describe.ts";
import { Endings } from "./endings.ts";
import {
  type Draft,
  entryId,
  type JournalEntry,
  MAX_DESCRIPTION_LENGTH,
  MAX_LABEL_LENGTH,
  toEntry,
  toRow,
} from "./entry.ts";
import { toStream } from "./export.ts";
import { purge, seal } from "./jobs.ts";
import type { Journal, JournalFilters, NewJournalEntry } from "./journal.ts";
import { locate } from "./locator.ts";
import { masking } from "./masking.ts";
import type { JournalledDirectory, Recorder } from "./recorder.ts";
import { headOf, importKeys } from "./seal.ts";
import { sifted } from "./sifting.ts";
import { inAnySpelling } from "./spellings.ts";
import { entryPages, verify } from "./verify.ts";

const DAY = 86_400_000;
const COLUMN_FILTERS = ["userId", "action", "resource", "objectId"] as const;
const FILTERS = [...COLUMN_FILTERS, "from", "to", "search", "within", "sinceForgotten"];
const TEXTS = {
  userLabel: MAX_LABEL_LENGTH,
  objectLabel: MAX_LABEL_LENGTH,
  description: MAX_DESCRIPTION_LENGTH,
};

function topOf(definition: Definition, filters: JournalFilters): ObjectKey | undefined {
  // A `within` that is present but undefined must not show every tenant's history.
  if (!("within" in filters)) return undefined;
  const top = toObjectKey(definition, filters.within, "within");
  if (definition.usesRoles) return top;
  throw invalid('Cannot filter by "within": the policy has no parents; use resource and objectId');
}

/** The object whose predecessors `sinceForgotten` leaves out. */
function successorOf(definition: Definition, filters: JournalFilters): ObjectKey | undefined {
  const { sinceForgotten = false, resource, objectId } = filters;
  if (typeof sinceForgotten !== "boolean") {
    throw invalid(`Invalid sinceForgotten ${show(sinceForgotten)}: expected true or false`);
  }
  if (!sinceForgotten) return undefined;
  const top = topOf(definition, filters);
  if (top) return top;
  if (resource !== undefined && objectId !== undefined) return { resource, id: `${objectId}` };
  throw invalid('Cannot filter by "sinceForgotten" alone: give within, or resource and objectId');
}

function toQuery(definition: Definition, filters: JournalFilters): Omit<EntryQuery, "limit"> {
  const { from, to, search } = filters;
  const given = COLUMN_FILTERS.filter((column) => filters[column] !== undefined);
  const id = (value: unknown, what: string) =>
    fromRequest(typeof value === "string" || typeof value === "number", () => toId(value, what));
  const time = (value: Date, what: string) =>
    fromRequest(value instanceof Date, () => toTime(value, what));
  const where = Object.fromEntries(given.map((column) => [column, id(filters[column], column)]));
  const top = topOf(definition, filters);
  return {
    where,
    ...top && { within: identityOf(top.resource, top.id) },
    search: toSearch(search),
    from: from === undefined ? undefined : time(from, "from"),
    before: to === undefined ? undefined : [time(to, "to"), ""],
  };
}

async function record(
  directory: JournalledDirectory,
  recorder: Recorder,
  entry: NewJournalEntry,
): Promise<JournalEntry> {
  const keys = [...COLUMN_FILTERS, ...Object.keys(TEXTS), "id", "timestamp", "payload", "by"];
  checkKeys(entry, keys, "record an entry");
  for (const [field, length] of Object.entries(TEXTS)) {
    const text = entry[field as keyof typeof TEXTS] ?? "";
    if (typeof text !== "string" || text.length > length) {
      throw invalid(`Invalid ${field} ${show(text)}: expected text of up to ${length} characters`);
    }
  }
  const { payload = {}, timestamp, by } = entry;
  if (!isRecord(payload)) {
    throw invalid(`Invalid payload: expected an object, got ${show(payload)}`);
  }
  const at = timestamp === undefined ? Math.floor(directory.now()) : toTime(timestamp, "timestamp");
  const actor = userOf(by);
  const userId = toOptionalId(entry.userId ?? actor?.id, "userId");
  const draft: Draft = {
    id: toOptionalId(entry.id, "entry id") || entryId(at),
    at,
    action: toId(entry.action, "action"),
    user: {
      id: userId,
      label: entry.userLabel ?? (userId === `${actor?.id}` ? actor?.label : undefined),
    },
    resource: toOptionalId(entry.resource, "resource"),
    objectId: toOptionalId(entry.objectId, "objectId"),
    objectLabel: entry.objectLabel ?? "",
    description: entry.description,
    payload,
    impersonator: recorder.impersonatorOf(actor),
    place: isId(entry.objectId)
      ? recorder.place(recorder.locator(by), `${entry.resource}`, entry.objectId)
      : undefined,
  };
  await locate([draft]);
  const rows = [toRow(draft, batchOf(by)?.request(), recorder.isSecret, true)];
  const { backend } = directory;
  if (!backend?.joined) await recorder.write(rows, backend);
  else {
    if (recorder.inStore) await backend.journal.append(rows);
    await announce(directory, () => recorder.deliver(rows, undefined));
  }
  return toEntry(rows[0]!);
}

export function createJournal(directory: JournalledDirectory): Journal {
  const { backend, now, definition } = directory;
  const viewFor = (filters: JournalFilters): (row: EntryRow) => JournalEntry => {
    const top = topOf(definition, filters);
    const mask = top && masking(definition, top);
    return mask ? (row) => mask(toEntry(row)) : toEntry;
  };
  const recorder = (): Recorder => {
    if (directory.recorder) return directory.recorder;
    throw invalid("The journal is off: pass journal: {} to createAuthz");
  };
  const kept = (): JournalBackend | undefined =>
    directory.recorder?.inStore ? backend!.journal : directory.recorder?.otherStore;
  const stored = (): JournalBackend => {
    const journal = recorder() && kept();
    if (journal) return journal;
    throw new PosternError("store", "The journal cannot be read: none of its writers is a store");
  };
  const endingsFor = (filters: JournalFilters): Endings | undefined => {
    const object = successorOf(definition, filters);
    return object && new Endings(definition, inAnySpelling(stored()), object);
  };
  const readerFor = (filters: JournalFilters) =>
    sifted(inAnySpelling(stored()), endingsFor(filters), viewFor(filters));
  const horizon = () => Math.max(now() - (directory.recorder?.retentionDays ?? 0) * DAY, 0);

  const journal: Journal = {
    record: async (entry) => await record(directory, recorder(), entry),
    async get(id: string, given?: JournalFilters | number) {
      // `ids.map(journal.get)` passes an index.
      const filters = given === undefined || typeof given === "number" ? {} : given;
      checkKeys(filters, ["within", "sinceForgotten"], "get an entry");
      const { within } = toQuery(definition, filters);
      const rows = (await stored().get(isId(id) ? [`${id}`] : []))
        .filter((row) => within === undefined || placesOf(row).includes(within));
      const [row] = await endingsFor(filters)?.since(rows) ?? rows;
      return row ? viewFor(filters)(row) : null;
    },
    async query(filters = {}) {
      checkKeys(filters, [...FILTERS, ...LIST_KEYS], "query the journal");
      const query = toQuery(definition, filters);
      const view = viewFor(filters);
      const { items, next } = await page<JournalEntry>(filters, 2, async function* (after, limit) {
        let { before } = query;
        if (after) {
          const date = new Date(/^\d+$/.test(after[0]!) ? Number(after[0]) : NaN);
          const at = fromRequest(true, () => toTime(date, "cursor"));
          if (!before || at < before[0]) before = [at, after[1]!];
        }
        for (const row of await readerFor(filters).find({ ...query, before, limit })) {
          yield [view(row), [`${row.at}`, row.id]];
        }
      });
      return { entries: items, next };
    },
    export(filters = {}) {
      checkKeys(filters, [...FILTERS, "format"], "export the journal");
      const { format = "jsonl" } = filters;
      if (format !== "jsonl" && format !== "csv") {
        const fault = typeof format === "string" ? badRequest : invalid;
        throw fault(`Invalid format ${show(format)}: expected "jsonl" or "csv"`);
      }
      const query = toQuery(definition, filters);
      const pages = entryPages(readerFor(filters), query);
      const view = viewFor(filters);
      return toStream(
        (async function* () {
          for await (const rows of pages) yield rows.map(view);
        })(),
        format,
        !!definition.userOptions.impersonator,
      );
    },

    // `entries.map(journal.describe)` passes an index.
    describe: (entry, names) => describe(definition, entry, isRecord(names) ? names : {}),
    seal: async (options) => await seal(stored(), now, options),
    async verify(options) {
      checkKeys(options, ["key", "head", "purgedBefore", "onProgress"], "verify");
      const purged = options.purgedBefore ? toTime(options.purgedBefore, "purgedBefore") : 0;
      return await verify({
        journal: stored(),
        keys: await importKeys(options.key),
        horizon: () => Math.max(horizon(), purged),
        head: options.head ?? undefined,
        onProgress: (count) => options.onProgress?.({ step: "verify", count }),
      });
    },
    async status() {
      const [last, [oldest]] = await Promise.all([stored().seal("last"), stored().unsealed(1)]);
      return { head: headOf(last), unsealedSince: oldest ? new Date(oldest.at) : null };
    },
    purge: (options = {}) => purge(kept(), backend, now(), horizon(), options),
    async maintain(options) {
      const sealed = await journal.seal(options);
      const purged = await journal.purge({
        maxBatches: options.maxBatches,
        onProgress: options.onProgress,
      });
      return { ...sealed, ...purged, done: sealed.done && purged.done };
    },
    flush: async () => await directory.recorder?.flush(),
  };
  return journal;
}
