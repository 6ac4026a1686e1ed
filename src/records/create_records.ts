import { type Settings, untyped } from "../authz/mod.ts";
import { forget, listGrants } from "../directory/mod.ts";
import { isKind, lookUp, type ResourceEntry } from "../policy/mod.ts";
import type { OpenTable, Row, TableBackend } from "../storage/mod.ts";
import {
  checkInteger,
  checkKeys,
  checkList,
  type Id,
  invalid,
  isRecord,
  show,
} from "../support/mod.ts";
import { authorizer } from "./authorizing.ts";
import { checkFieldNames } from "./field_names.ts";
import { journalling } from "./journalling.ts";
import { Model, type RowOptions } from "./model.ts";
import type { RecordList, RecordQuery, Records, RecordsOptions } from "./records.ts";
import { type Hooks, onlyId, Writes } from "./writes.ts";

const OPTIONS = [
  "table",
  "schema",
  "id",
  "auditable",
  "archivable",
  "versionable",
  "authz",
  "resource",
  "authorize",
];
const EVERY_ROW = { kind: "allOf", of: [] };

function list(writes: Writes, query: RecordQuery<Row>): RecordList<Row> {
  const { model, table } = writes;
  checkKeys(query, ["where", "orderBy", "unchecked"], "list rows");
  // A filter that is present but undefined must not list everything.
  const given = "where" in query ? query.where : EVERY_ROW;
  // So that a faulty filter fails here, and not when the list is first read.
  model.filter(given);
  const orderBy = model.ordering(checkList(query.orderBy ?? [], "orderBy"));
  const filter = () => writes.chosen({ where: given, orderBy }, query.unchecked);
  return {
    count: async () => await table.count(await filter()),
    toArray: async () => await table.select({ where: await filter(), orderBy }),
    async slice(start, end) {
      const offset = checkInteger(start, "start", 0, Number.MAX_SAFE_INTEGER);
      const limit = checkInteger(end, "end", start, Number.MAX_SAFE_INTEGER) - start;
      return await table.select({ where: await filter(), orderBy, offset, limit });
    },
  };
}

function hooksFor(
  settings: Settings,
  resource: ResourceEntry,
  table: TableBackend,
  options: RecordsOptions,
): Hooks {
  return {
    resource,
    settings,
    observer: journalling(settings, resource, table, options),
    authorize: options.authorize ? authorizer(settings, resource) : undefined,
    forget: settings.backend && (async (row, by) => {
      // Grants name a row by the resource's id field, which only the row itself tells.
      if (!isRecord(row) && resource.id !== "id") return;
      const object = isRecord(row) && !isKind(resource, row) ? row[resource.id] : row;
      if (!table.joined || settings.backend!.joined) {
        return await forget(settings, resource.name, object, { by }, true);
      }
      // The row may come back with a rollback, and its grants would not.
      const { items } = await listGrants(settings, { resource: resource.name, object, limit: 1 });
      if (items.length === 0) return;
      settings.onError(invalid(
        `The grants on a deleted ${resource.name} stay, since its table is in a transaction that the authz is ` +
          "not: use withTransaction, or call authz.forget after the commit",
      ));
    }),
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
  const settings = authz || resource || options.authorize ? untyped(authz).settings : undefined;
  const entry = settings &&
    lookUp(settings.definition.resources, resource!, "keep records of", "resource");
  const model = new Model(options, settings?.now ?? (() => Date.now()));
  if (entry) checkFieldNames(entry, model.fields.keys());
  const table = open(model);
  const writes = new Writes(model, table, entry ? hooksFor(settings, entry, table, options) : {});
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
      await table.count(
        await writes.chosen({ where: where.length > 0 ? where[0] : EVERY_ROW }, false),
      ),
    list: (query: RecordQuery<Row> = {}) => list(writes, query),
    ...options.archivable && {
      archive: (id: Id, options: RowOptions = {}) => writes.update(id, {}, options, true),
      unarchive: (id: Id, options: RowOptions = {}) => writes.update(id, {}, options, false),
    },
  } as unknown as Records<O>;
}
