/* The tables that a handle knows: those of the policy, and those that are open to all. */
import type { Column, Table } from "drizzle-orm";
import type { Definition, ResourceEntry } from "../policy/mod.ts";
import type { TypedTable } from "../sql/mod.ts";
import { type DrizzleRows, entityOf, pathOf } from "../stores/drizzle/internal.ts";
import { checkList, invalid, show } from "../support/mod.ts";
import { folded } from "./tokens.ts";

export interface CheckedTable {
  readonly resource: ResourceEntry;
  readonly table: Table;
  readonly typed: TypedTable;
  readonly columns: Readonly<Record<string, Column>>;
}

export class Tables {
  /** By resource. */
  readonly all: ReadonlyMap<string, CheckedTable>;
  readonly #isPostgres: boolean;
  /** By path. An open table is null. */
  readonly #known = new Map<string, CheckedTable | null>();

  constructor(
    { resources }: Definition,
    rows: DrizzleRows,
    open: readonly Table[],
    isPostgres: boolean,
  ) {
    this.#isPostgres = isPostgres;
    this.all = new Map(
      [...rows.tables].map(([name, own]) => [name, { ...own, resource: resources.get(name)! }]),
    );
    for (const checked of this.all.values()) this.#add(checked.table, checked);
    for (const table of new Set(checkList(open, "open"))) {
      if (/^(Pg|SQLite)Table$/.test(`${entityOf(table)}`)) this.#add(table, null);
      else throw invalid(`Cannot open ${entityOf(table) ?? show(table)}: expected a table`);
    }
  }

  /** The table that a statement reads under this path; null if it is open. */
  read(path: readonly string[]): CheckedTable | null {
    const found = this.#known.get(path.join("\0"));
    if (found !== undefined) return found;
    throw invalid(
      `Cannot check a read of ${
        show(path.join("."))
      }: give that table to drizzleRows, or list it ` +
        'in "open" if every user may read all of it. Name it as Drizzle does, with no other ' +
        "schema. In place of a view, query its tables",
    );
  }

  written(table: Table, doing: string): CheckedTable {
    const found = [...this.all.values()].find((one) => one.table === table);
    if (found) return found;
    const name = show(pathOf(Object(table)).join("."));
    throw invalid(
      `Cannot ${doing} ${name}: only the very tables of drizzleRows can be checked, with no alias. ` +
        "Give it a resource in the policy, or do the app's own work on the plain database",
    );
  }

  /** A `with` of this name would stand in for the table in the policy's own subqueries too. */
  refuseAsDefinition(name: string): void {
    if (!this.#known.get(name)) return;
    throw invalid(
      `Cannot check a query whose "with" is named as the table ${show(name)}: rename it`,
    );
  }

  #add(table: Table, checked: CheckedTable | null): void {
    const key = pathOf(table).map((name) => folded(name, this.#isPostgres)).join("\0");
    const other = this.#known.get(key);
    if (!other) return void this.#known.set(key, checked);
    const name = show(other.typed.name);
    throw invalid(
      checked
        ? `Cannot check table ${name}: it holds both ${show(other.resource.name)} and ${
          show(checked.resource.name)
        }`
        : `Cannot open table ${name}: the policy decides who reads it, as ${
          show(other.resource.name)
        }`,
    );
  }
}
