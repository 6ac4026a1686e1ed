import {
  checkCreate,
  checkDelete,
  Checker,
  checkUpdate,
  type Engine,
  insideItself,
  PermissionDenied,
  UntypedAccess,
  type WriteVerdict,
} from "../access/mod.ts";
import { Keeper, keptEntries, RowsNeeded } from "../directory/mod.ts";
import { type Filter, type ResourceEntry, rolesIn, userOf } from "../policy/mod.ts";
import type { Row, TableWriter } from "../storage/mod.ts";
import { an, invalid, toComparable } from "../support/mod.ts";
import { nestingField, rowInCycle } from "./cycles.ts";
import type { RowOptions } from "./model.ts";

/*
 * Checks writes for records made with `authorize`. A rule or a loader may need a connection, so rows
 * are judged before the transaction, which goes ahead only on rows that are still as they were then.
 */

type Judge = (access: UntypedAccess, row: Row) => Promise<WriteVerdict>;

/** The checks of one write. Each method throws `PermissionDenied` unless the actor may. */
export class Authorization {
  readonly #access: UntypedAccess;
  readonly #resource: ResourceEntry;
  readonly #approved = new Set<string>();
  /** Undefined unless the rows can name a holder who has to be kept. */
  readonly #keeper: Keeper | undefined;
  #judge: Judge | undefined;
  #action = "view";

  constructor(engine: Engine, resource: ResourceEntry, by: RowOptions["by"]) {
    // Afresh, and through the records' own authz, which may have joined a transaction.
    this.#access = new UntypedAccess(engine, userOf(by));
    this.#resource = resource;
    if (by instanceof Checker) {
      [this.#access.fallbackLoaders, this.#access.observer] = [by, by.observer];
    }
    const { definition } = engine;
    const keeps = keptEntries(definition, rolesIn(definition, resource)).length > 0;
    this.#keeper = keeps ? new Keeper(engine, by) : undefined;
  }

  /** `input` is what the user sent, before the schema's defaults. */
  create(row: Row, input: Row): Promise<void> {
    const sent = Object.keys(row).filter((field) =>
      input[field] !== undefined || (field === "archived" && row.archived === true)
    );
    return this.#insist(checkCreate(this.#access, this.#resource, row, sent), "add");
  }

  /** Judges these rows, and later any that `confirm` meets, for an update. */
  update(rows: readonly Row[], changes: Row, stamps: Row, handOver = false): Promise<void> {
    this.#action = "change";
    this.#judge = (access, row) =>
      checkUpdate(access, this.#resource, [row, changes, { handOver }], stamps);
    return this.#approve(rows);
  }

  /** The same, for a deletion. */
  delete(rows: readonly Row[]): Promise<void> {
    this.#action = "delete";
    this.#judge = (access, row) => checkDelete(access, this.#resource, row);
    return this.#approve(rows);
  }

  /** The same, for reading. */
  view(rows: readonly Row[]): Promise<void> {
    this.#judge = async (access, row) => {
      const denial = await access.denial(`${this.#resource.name}.view`, row);
      return [denial && new PermissionDenied(denial.reason, denial), row];
    };
    return this.#approve(rows);
  }

  /** Locks the rows to change. Changes that move rows in their own tree, or may remove an owner, go one at a time. */
  async lock(writer: TableWriter, where: Filter, changes: Row, limit?: number): Promise<Row[]> {
    const field = nestingField(this.#resource, changes);
    if (field || this.#keeper) await writer.exclusive();
    const rows = await writer.lock(where, limit);
    if (!field) return rows;
    const row = await rowInCycle(writer, rows, field, changes[field]);
    if (!row) return rows;
    const permission = `${this.#resource.name}.add`;
    const denied = new PermissionDenied(insideItself(this.#resource), { permission, field });
    // A refusal may be journalled, which has to wait until the transaction has ended.
    throw new RowsNeeded(() => this.#insist([denied, row], "add"));
  }

  /** Inside the transaction: ends it, for another attempt, unless these very rows were approved. */
  confirm(rows: readonly Row[]): void {
    const unseen = rows.filter((row) => !this.#approved.has(toComparable(row)));
    if (unseen.length > 0) throw new RowsNeeded(() => this.#approve(unseen));
  }

  /** Inside the transaction: refuses to change or, without `changes`, delete the last owner's row. */
  async keepOne(writer: TableWriter, rows: readonly Row[], changes?: Row): Promise<void> {
    const resource = this.#resource;
    await this.#keeper?.checkRows(
      rows.map((before) => ({ resource, before, after: changes && { ...before, ...changes } })),
      {
        locked: ({ link }, { id }) =>
          writer.lock({ kind: "ids", field: link?.field ?? resource.id, ids: [id] }),
      },
    );
  }

  async #approve(rows: readonly Row[]): Promise<void> {
    const verdicts = await Promise.all(rows.map((row) => this.#judge!(this.#access, row)));
    const refused = verdicts.find(([denied]) => denied);
    if (refused) await this.#insist(refused, this.#action);
    for (const row of rows) this.#approved.add(toComparable(row));
  }

  #insist(verdict: WriteVerdict | Promise<WriteVerdict>, action: string): Promise<void> {
    return this.#access.insist(Promise.resolve(verdict), `${this.#resource.name}.${action}`);
  }
}

/** Gives the checks of a write, or undefined for one that the app vouches for. */
export type Authorizer = (options: RowOptions) => Authorization | undefined;

export function authorizer(engine: Engine, resource: ResourceEntry): Authorizer {
  return ({ by, unchecked }) => {
    if (unchecked === true) return undefined;
    if (by !== undefined) return new Authorization(engine, resource, by);
    throw invalid(
      `Cannot write ${
        an(resource.name)
      } for nobody: pass the access as "by", or unchecked: true for the app's own work`,
    );
  };
}
