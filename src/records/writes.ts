import type { Settings } from "../authz/mod.ts";
import { loadingBetween, RowsNeeded } from "../directory/mod.ts";
import { allOf, type Filter, isAccess, type ResourceEntry, where } from "../policy/mod.ts";
import {
  byId,
  RecordError,
  type Row,
  type TableBackend,
  type TableWriter,
} from "../storage/mod.ts";
import { type Id, invalid, isId, show } from "../support/mod.ts";
import { unarchived } from "./archive.ts";
import type { Authorizer } from "./authorizing.ts";
import { checkHiddenFields, type ChosenQuery } from "./hidden_fields.ts";
import type { Model, RowOptions } from "./model.ts";
import { answerable } from "./parents.ts";

/** One row before and after a write; one of the two is missing for a new or a deleted row. */
export interface RowChange {
  readonly before?: Row;
  readonly after?: Row;
}

/** Told of a write once it has committed. */
export type Observer = (changes: readonly RowChange[], options: RowOptions) => Promise<void>;

/** Removes the grants on a row. */
export type Forget = (row: Id | Row, by: RowOptions["by"]) => Promise<void>;

export function onlyId(id: Id): Filter {
  return byId(isId(id) ? [`${id}`] : []);
}

/** What records that know their authz and resource add to their writes. */
export interface Hooks {
  readonly resource?: ResourceEntry;
  readonly settings?: Settings;
  readonly observer?: Observer;
  readonly forget?: Forget;
  readonly authorize?: Authorizer;
}

/** The writes of one kind of row. */
export class Writes {
  readonly model: Model;
  readonly table: TableBackend;
  readonly #hooks: Hooks;

  constructor(model: Model, table: TableBackend, hooks: Hooks) {
    this.model = model;
    this.table = table;
    this.#hooks = hooks;
  }

  /** The filter of a query whose fields, and order, the user may have chosen. */
  async chosen(query: ChosenQuery, unchecked: boolean | undefined): Promise<Filter> {
    const filter = this.model.filter(query.where);
    const { resource } = this.#hooks;
    if (resource && unchecked !== true) {
      await checkHiddenFields(
        resource,
        async (where) => await this.table.count(await this.#answerable(this.model.filter(where))),
        query,
      );
    }
    return await this.#answerable(filter);
  }

  #answerable(filter: Filter): Promise<Filter> {
    return answerable(this.table, filter, this.#hooks.settings);
  }

  async create(input: unknown, options: RowOptions): Promise<Row> {
    const row = await this.#newRow(input, options, this.model.prepare(options, false));
    await this.#hooks.authorize?.(options)?.create(row, input as Row);
    const [change] = await this.#commit(
      options,
      async (writer) => [{ after: await writer.insert(row) }],
    );
    return change!.after!;
  }

  async update(id: Id, input: unknown, options: RowOptions, archived?: boolean): Promise<Row> {
    const byHand = {
      ...this.#prepareUpdate(options, true),
      ...archived !== undefined && { archived },
    };
    const sent = await this.model.validator.fields(input, false);
    const changes = { ...sent, ...byHand };
    const checks = this.#hooks.authorize?.(options);
    // A rule that locks archived rows must not keep a row from being archived.
    const handOver = options.handOver || archived;
    await checks?.update(
      await this.#peek(onlyId(id)),
      { ...sent, ...archived !== undefined && { archived } },
      this.#stamps(options, byHand),
      handOver,
    );
    if (archived) await this.#checkUnreferenced(id);
    const [change] = await this.#commit(options, async (writer) => {
      const rows = await (checks?.lock(writer, onlyId(id), sent) ?? writer.lock(onlyId(id)));
      if (!rows[0]) throw new RecordError("missing", `Cannot write row ${show(id)}: there is none`);
      checks?.confirm(rows);
      this.model.checkVersion(rows[0], options);
      await checks?.keepOne(writer, rows, changes);
      return await this.#change(writer, rows, changes, options);
    });
    return change!.after!;
  }

  async updateWhere(condition: unknown, input: unknown, options: RowOptions): Promise<Row[]> {
    const byHand = this.#prepareUpdate(options, false);
    const filter = await this.chosen({ where: condition, by: options.by }, options.unchecked);
    const sent = await this.model.validator.fields(input, false);
    const checks = this.#hooks.authorize?.(options);
    await checks?.update(
      await this.#peek(filter),
      sent,
      this.#stamps(options, byHand),
      options.handOver,
    );
    const done = await this.#commit(options, async (writer) => {
      const rows = await (checks?.lock(writer, filter, sent) ?? writer.lock(filter));
      checks?.confirm(rows);
      await checks?.keepOne(writer, rows, { ...sent, ...byHand });
      return await this.#change(writer, rows, { ...sent, ...byHand }, options);
    });
    return done.map(({ after }) => after!);
  }

  /** `getOrCreate`, or with `updating` `updateOrCreate`. */
  async ensure(
    match: Row,
    rest: Row,
    options: RowOptions,
    updating: boolean,
  ): Promise<{ row: Row; created: boolean }> {
    const { validator } = this.model;
    const byHand = this.model.prepare(options, false);
    const values = await validator.fields(match, false);
    // A dropped key would widen the match.
    const lost = Object.keys(match).find((field) => !Object.hasOwn(values, field));
    if (lost !== undefined || Object.keys(values).length === 0) {
      throw invalid(
        `Cannot match ${lost ? `on ${show(lost)}` : "nothing"}: give values of schema fields`,
      );
    }
    const tests = Object.entries(values).map(([field, value]) =>
      where({ [field]: { in: [value] } } as never)
    );
    const filter = await this.chosen({ where: allOf(...tests), by: options.by }, options.unchecked);
    const checks = this.#hooks.authorize?.(options);
    const single = (rows: Row[]): Row | undefined => {
      if (rows.length < 2) return rows[0];
      throw new RecordError("duplicate", `More than one row matches on ${Object.keys(values)}`);
    };
    let found = updating
      ? undefined
      : single(await this.table.select({ where: filter, orderBy: [], limit: 2 }));
    if (!updating) await checks?.view(found ? [found] : []);
    if (found) return { row: found, created: false };

    const { id: _id, archived: _archived, ...stamps } = byHand;
    const sent = updating ? await validator.fields(rest, false) : {};
    const changes = { ...sent, ...stamps };
    if (updating) await checks?.update([], sent, this.#stamps(options, stamps), options.handOver);
    // Validated before any lock is held, since a schema may query the same pool. A fault in it
    // matters only if the row has to be created.
    const input = updating ? { ...match, ...rest } : { ...rest, ...match };
    const fresh = this.#newRow(input, options, byHand);
    await fresh.catch(() => {});
    let mayCreate = !checks;
    const [change] = await this.#commit(options, async (writer) => {
      await writer.exclusive();
      found = single(await (checks?.lock(writer, filter, sent, 2) ?? writer.lock(filter, 2)));
      checks?.confirm(found ? [found] : []);
      if (found && updating) await checks?.keepOne(writer, [found], changes);
      if (found) return updating ? await this.#change(writer, [found], changes, options) : [];
      if (!mayCreate) {
        throw new RowsNeeded(async () => {
          await checks!.create(await fresh, input);
          mayCreate = true;
        });
      }
      return [{ after: await writer.insert(await fresh) }];
    });
    return { row: (change?.after ?? found)!, created: !found };
  }

  async delete(id: Id, options: RowOptions): Promise<boolean> {
    this.model.prepare(options, true);
    const checks = this.#hooks.authorize?.(options);
    await checks?.delete(await this.#peek(onlyId(id)));
    const done = await this.#commit(options, async (writer) => {
      const [before] = await (checks?.lock(writer, onlyId(id), {}) ?? writer.lock(onlyId(id)));
      if (!before) return [];
      checks?.confirm([before]);
      this.model.checkVersion(before, options);
      await checks?.keepOne(writer, [before]);
      await writer.delete(before);
      return [{ before }];
    });
    // Also when there was no row, so that repeating a call which failed just here completes it;
    // but not for a user, who could not be checked against a row that is gone.
    if (done.length > 0 || (isId(id) && !checks)) {
      await this.#hooks.forget?.(done[0]?.before ?? id, options.by);
    }
    return done.length > 0;
  }

  #peek(where: Filter): Promise<Row[]> {
    return this.table.select({ where, orderBy: [] });
  }

  #stamps(options: RowOptions, byHand: Row): Row {
    return { ...this.model.updated(options), ...byHand };
  }

  #prepareUpdate(options: RowOptions, mayExpect: boolean): Row {
    const byHand = this.model.prepare(options, mayExpect);
    const fixed = ["id", "archived"].find((field) => field in byHand);
    if (fixed) throw invalid(`Cannot set ${show(fixed)} by hand on a row that exists`);
    return byHand;
  }

  async #newRow(input: unknown, options: RowOptions, byHand: Row): Promise<Row> {
    const values = await this.model.validator.fields(input, true);
    await this.model.validator.row(values);
    return { ...values, ...this.model.created(options), ...byHand };
  }

  async #change(
    writer: TableWriter,
    rows: readonly Row[],
    given: Row,
    options: RowOptions,
  ): Promise<RowChange[]> {
    const changes = { ...this.model.updated(options), ...given };
    const bump = !!this.model.options.versionable && !("version" in changes);
    for (const row of rows) await this.model.validator.row({ ...row, ...changes });
    const idle = rows.length === 0 || (!bump && Object.keys(changes).length === 0);
    const after = idle ? rows : await writer.update(rows, changes, bump);
    return rows.map((before, index) => ({ before, after: after[index] }));
  }

  async #checkUnreferenced(id: Id): Promise<void> {
    const { archivable } = this.model.options;
    if (typeof archivable !== "object" || !isId(id)) return;
    for (const { records, field } of archivable.referencedBy) {
      const other = records()["~records"] as Writes;
      const parts = [
        { kind: "ids", field, ids: [`${id}`] } as const,
        ...other.model.options.archivable ? [unarchived()] : [],
        ...other === this ? [{ kind: "not", of: onlyId(id) } as const] : [],
      ];
      const count = await other.table.count(other.model.filter({ kind: "allOf", of: parts }));
      if (count === 0) continue;
      throw new RecordError(
        "referenced",
        `Cannot archive row ${show(id)}: it is the ${show(field)} of ${count} unarchived row(s)`,
      );
    }
  }

  async #commit(
    options: RowOptions,
    work: (writer: TableWriter) => Promise<RowChange[]>,
  ): Promise<RowChange[]> {
    const { by } = options;
    // Rules may read rows, so what the actor's callbacks decided is out of date.
    const changes = await loadingBetween(() => this.table.write(work)).finally(() =>
      isAccess(by) && by.clearCache()
    );
    await this.#hooks.observer?.(changes, options);
    return changes;
  }
}
