/* An authz that notes all that it reads from this database, so that a write can insist on it. */
import type { Column } from "drizzle-orm";
import type { Settings } from "../authz/mod.ts";
import { AppRows } from "../directory/mod.ts";
import { fieldsRead, type Subject } from "../policy/mod.ts";
import {
  bound,
  type Fragment,
  fragment,
  literal,
  PRINT,
  readingOf,
  tablesIn,
  type TypedTable,
  verbatim,
} from "../sql/mod.ts";
import type { Fetched, FetchPlan, RowBackend } from "../storage/mod.ts";
import { readThrough } from "../stores/drizzle/internal.ts";
import { isRecord } from "../support/mod.ts";
import { edited, parametersOf } from "./edits.ts";
import type { Site } from "./site.ts";
import { tokensOf } from "./tokens.ts";
import { around, printOf } from "./unchanged.ts";

/** For a plan as JSON. One for a team's roles may hold a resource, which leads back to itself. */
function plainly(_: string, value: unknown): unknown {
  if (typeof value === "bigint") return `${value}`;
  return isRecord(value) && "closable" in value ? value.name : value;
}

export class Witness {
  readonly settings: Settings;
  readonly #site: Site;
  /** By what was asked: the test that the answer stands. */
  readonly #tests = new Map<string, Fragment>();
  readonly #reads = new Map<string, Promise<Fetched>>();
  readonly #printed = new Map<string, TypedTable>();
  readonly #columns = new Map<TypedTable, Readonly<Record<string, Column>>>();

  constructor(site: Site) {
    const { settings, isPostgres } = site;
    const { definition, rows, backend } = settings;
    this.#site = site;
    for (const [name, { typed, resource, columns }] of site.ground.tables.all) {
      // Only what decisions read, or a counter on a busy parent would undo every judgement.
      const fields = [resource.id, ...fieldsRead(definition, resource)].filter((one) =>
        one in columns
      );
      const print = (columnOf: (field: string) => Fragment) =>
        printOf([verbatim(literal(name)), ...fields.map(columnOf)], isPostgres);
      const printed = { ...typed, print };
      this.#printed.set(name, printed);
      this.#columns.set(printed, columns);
    }
    const source: RowBackend = {
      resources: [...this.#printed.keys()],
      open: () => ({
        known: () => rows!.tables,
        learn: () => rows!.learn(),
        read: (plan) => this.#read(plan),
      }),
    };
    this.settings = {
      ...settings,
      rows: new AppRows(definition, { "~rows": source }),
      backend: !site.hasStore ? backend : site.kind.watched(backend!, (text, values, found) => {
        const parameters = parametersOf(tokensOf(text, isPostgres), (at) => bound(values[at]));
        this.#note(edited(text, parameters), found);
      }),
    };
  }

  /** They all pass while nothing that was read has changed. */
  get tests(): Fragment[] {
    return [...this.#tests.values()];
  }

  #note(query: Fragment, prints: readonly string[]): void {
    const [before, after] = around(prints, this.#site.isPostgres);
    const test = fragment`${before}${query}${after}`;
    this.#tests.set(JSON.stringify([test.strings, test.values]), test);
  }

  /** The checks of many rows ask the same again and again. */
  #read(plan: FetchPlan): Promise<Fetched> {
    const key = JSON.stringify(plan, plainly);
    return this.#reads.get(key) ?? this.#reads.set(key, this.#fetch(plan)).get(key)!;
  }

  async #fetch(plan: FetchPlan): Promise<Fetched> {
    const { isPostgres } = this.#site;
    const { dialect, textColumn } = this.#site.kind;
    const tableOf = tablesIn(this.#printed);
    const fetched = await readThrough(
      this.#site.db,
      isPostgres,
      plan,
      tableOf,
      (table, field) => field === PRINT ? textColumn : this.#columns.get(table)![field]!,
    );
    const { head, tables } = readingOf(plan, dialect, tableOf);
    const queries = tables.map(({ alias, columns }) =>
      fragment`select ${columns.at(-1)![1]} as v from ${alias}`
    );
    const prints = fetched.flat().map((row) => row[PRINT] as string);
    this.#note(fragment`${head} ${dialect.unionAll(queries)}`, prints);
    return fetched.map((rows) => rows.map(({ [PRINT]: _, ...row }: Subject) => row));
  }
}
