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
import { edited, parametersOf } from "./edits.ts";
import type { Site } from "./site.ts";
import { tokensOf } from "./tokens.ts";
import { around, printOf } from "./unchanged.ts";

function keyOf({ strings, values }: Fragment): string {
  return JSON.stringify([strings, values], (_, one) => typeof one === "bigint" ? `${one}n` : one);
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
    this.#tests.set(keyOf(test), test);
  }

  /** The checks of many rows ask the same again and again. */
  #read(plan: FetchPlan): Promise<Fetched> {
    const { dialect } = this.#site.kind;
    const { head, tables } = readingOf(plan, dialect, tablesIn(this.#printed));
    const queries = tables.map(({ alias, columns }) =>
      fragment`select ${columns.at(-1)![1]} as v from ${alias}`
    );
    const query = fragment`${head} ${dialect.unionAll(queries)}`;
    const key = keyOf(query);
    return this.#reads.get(key) ?? this.#reads.set(key, this.#fetch(plan, query)).get(key)!;
  }

  async #fetch(plan: FetchPlan, printing: Fragment): Promise<Fetched> {
    const { db, isPostgres, kind: { textColumn } } = this.#site;
    const fetched = await readThrough(
      db,
      isPostgres,
      plan,
      tablesIn(this.#printed),
      (table, field) => field === PRINT ? textColumn : this.#columns.get(table)![field]!,
    );
    const prints = fetched.flat().map((row) => row[PRINT] as string);
    this.#note(printing, prints);
    return fetched.map((rows) => rows.map(({ [PRINT]: _, ...row }: Subject) => row));
  }
}
