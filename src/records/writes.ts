import { allOf, type Filter, isAccess, where } from "../policy/mod.ts";
import {
  byId,
  RecordError,
  type Row,
  type TableBackend,
  type TableWriter,
} from "../storage/mod.ts";
import { type Id, invalid, isId, show } from "../support/mod.ts";
import { unarchived } from "./archive.ts";
import type { Model, RowOptions } from "./model.ts";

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

/** The writes of one kind of row. */
export class Writes {
  readonly model: Model;
  readonly table: TableBackend;
  readonly #observer: Observer | undefined;
  readonly #forget: Forget | undefined;

  constructor(model: Model, table: TableBackend, observer?: Observer, forget?: Forget) {
    this.#forget = forget;
    this.model = model;
    this.table = table;
    this.#observer = observer;
  }

  async create(input: unknown, options: RowOptions): Promise<Row> {
    const row = await this.#newRow(input, options, this.model.prepare(options, false));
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
    const changes = { ...await this.model.validator.fields(input, false), ...byHand };
    if (archived) await this.#checkUnreferenced(id);
    const [change] = await this.#commit(options, async (writer) => {
      const rows = await writer.lock(onlyId(id));
      if (!rows[0]) throw new RecordError("missing", `Cannot write row ${show(id)}: there is none`);
      this.model.checkVersion(rows[0], options);
      return await this.#change(writer, rows, changes, options);
    });
    return change!.after!;
  }

  async updateWhere(condition: unknown, input: unknown, options: RowOptions): Promise<Row[]> {
    const filter = this.model.filter(condition);
    const byHand = this.#prepareUpdate(options, false);
    const changes = { ...await this.model.validator.fields(input, false), ...byHand };
    const done = await this.#commit(
      options,
      async (writer) => await this.#change(writer, await writer.lock(filter), changes, options),
    );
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
    const filter = allOf(...tests) as Filter;
    const single = (rows: Row[]): Row | undefined => {
      if (rows.length < 2) return rows[0];
      throw new RecordError("duplicate", `More than one row matches on ${Object.keys(values)}`);
    };
    let found = updating
      ? undefined
      : single(await this.table.select({ where: filter, orderBy: [], limit: 2 }));
    if (found) return { row: found, created: false };

    const { id: _id, archived: _archived, ...stamps } = byHand;
    const changes = { ...updating && await validator.fields(rest, false), ...stamps };
    // Validated before any lock is held, since a schema may query the same pool. A fault in it
    // matters only if the row has to be created.
    const fresh = this.#newRow(
      updating ? { ...match, ...rest } : { ...rest, ...match },
      options,
      byHand,
    );
    await fresh.catch(() => {});
    const [change] = await this.#commit(options, async (writer) => {
      await writer.exclusive();
      found = single(await writer.lock(filter, 2));
      if (found) return updating ? await this.#change(writer, [found], changes, options) : [];
      return [{ after: await writer.insert(await fresh) }];
    });
    return { row: (change?.after ?? found)!, created: !found };
  }

  async delete(id: Id, options: RowOptions): Promise<boolean> {
    this.model.prepare(options, true);
    const done = await this.#commit(options, async (writer) => {
      const [before] = await writer.lock(onlyId(id));
      if (!before) return [];
      this.model.checkVersion(before, options);
      await writer.delete(before);
      return [{ before }];
    });
    // Also when there was no row, so that repeating a call which failed just here completes it.
    if (isId(id)) await this.#forget?.(done[0]?.before ?? id, options.by);
    return done.length > 0;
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
    const changes = await this.table.write(work).finally(() => isAccess(by) && by.clearCache());
    await this.#observer?.(changes, options);
    return changes;
  }
}
