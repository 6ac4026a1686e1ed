import { untyped } from "../authz/mod.ts";
import { forget } from "../directory/mod.ts";
import { lookUp } from "../policy/mod.ts";
import type { OpenTable, Row } from "../storage/mod.ts";
import { checkInteger, checkKeys, checkList, type Id, invalid, show } from "../support/mod.ts";
import { journalling } from "./journalling.ts";
import { Model, type RowOptions } from "./model.ts";
import type { RecordList, RecordQuery, Records, RecordsOptions } from "./records.ts";
import { onlyId, Writes } from "./writes.ts";

const OPTIONS = [
  "table",
  "schema",
  "id",
  "auditable",
  "archivable",
  "versionable",
  "authz",
  "resource",
];
const EVERY_ROW = { kind: "allOf", of: [] };

function list({ model, table }: Writes, query: RecordQuery<Row>): RecordList<Row> {
  checkKeys(query, ["where", "orderBy"], "list rows");
  // A filter that is present but undefined must not list everything.
  const where = model.filter("where" in query ? query.where : EVERY_ROW);
  const orderBy = model.ordering(checkList(query.orderBy ?? [], "orderBy"));
  return {
    count: () => table.count(where),
    toArray: () => table.select({ where, orderBy }),
    async slice(start, end) {
      const offset = checkInteger(start, "start", 0, Number.MAX_SAFE_INTEGER);
      const limit = checkInteger(end, "end", start, Number.MAX_SAFE_INTEGER) - start;
      return await table.select({ where, orderBy, offset, limit });
    },
  };
}

/**
 * A thin, validating layer over one of the app's tables. It does no I/O.
 *
 * ```ts
 * import { createRecords, memoryTable } from "@postern/authz";
 * import * as v from "valibot";
 *
 * const notes = createRecords({
 *   table: memoryTable(),
 *   schema: v.object({ text: v.string() }),
 *   auditable: true,
 * });
 * (await notes.create({ text: "Hello" }, { by: { id: "editor" } })).createdBy; // => "editor"
 * ```
 */
export function createRecords<const O extends RecordsOptions>(options: O): Records<O> {
  checkKeys(options, OPTIONS, "create records");
  const open = options.table?.["~table"] as OpenTable | undefined;
  if (!open) throw invalid(`Expected a table, such as memoryTable(), got ${show(options.table)}`);
  const { authz, resource } = options;
  const settings = authz || resource ? untyped(authz).settings : undefined;
  const entry = settings &&
    lookUp(settings.definition.resources, resource!, "keep records of", "resource");
  const model = new Model(options, settings?.now ?? (() => Date.now()));
  const table = open(model);
  const writes = new Writes(
    model,
    table,
    entry && journalling(settings, entry, table, options),
    entry && settings.backend && ((id, by) => forget(settings, entry.name, id, { by })),
  );

  return {
    "~records": writes,
    create: (input: Row, options: RowOptions = {}) => writes.create(input, options),
    get: async (id: Id) => (await table.select({ where: onlyId(id), orderBy: [] }))[0] ?? null,
    getOrCreate: (match: Row, defaults: Row = {}, options: RowOptions = {}) =>
      writes.ensure(match, defaults, options, false),
    update: (id: Id, changes: Row, options: RowOptions = {}) => writes.update(id, changes, options),
    updateWhere: (where: unknown, changes: Row, options: RowOptions = {}) =>
      writes.updateWhere(where, changes, options),
    updateOrCreate: (match: Row, changes: Row, options: RowOptions = {}) =>
      writes.ensure(match, changes, options, true),
    delete: (id: Id, options: RowOptions = {}) => writes.delete(id, options),
    count: async (...where: unknown[]) =>
      await table.count(model.filter(where.length > 0 ? where[0] : EVERY_ROW)),
    list: (query: RecordQuery<Row> = {}) => list(writes, query),
    ...options.archivable && {
      archive: (id: Id, options: RowOptions = {}) => writes.update(id, {}, options, true),
      unarchive: (id: Id, options: RowOptions = {}) => writes.update(id, {}, options, false),
    },
  } as unknown as Records<O>;
}
