/* An authz that notes all that it reads from this database, so that a write can insist on it. */
import type { Settings } from "../authz/mod.ts";
import { AppRows } from "../directory/mod.ts";
import { bound, type Fragment, fragment, PRINT, readingOf } from "../sql/mod.ts";
import type { Fetched, FetchPlan, RowBackend } from "../storage/mod.ts";
import { edited, parametersOf } from "./edits.ts";
import { printedTables, readPrinted, withoutPrints } from "./printed.ts";
import type { Recalled, Site } from "./site.ts";
import { tokensOf } from "./tokens.ts";
import { around } from "./unchanged.ts";

function askedBy(plan: FetchPlan): string {
  return JSON.stringify(plan.flat().map(({ name, field, ids }) => [name, field, ids]));
}

function keyOf({ strings, values }: Fragment): string {
  return JSON.stringify([strings, values], (_, one) => typeof one === "bigint" ? `${one}n` : one);
}

export class Witness {
  readonly settings: Settings;
  readonly #site: Site;
  /** By what was asked: the test that the answer stands. */
  readonly #tests = new Map<string, Fragment>();
  readonly #reads = new Map<string, Promise<Fetched>>();
  readonly #recalled: Recalled | undefined;

  /** It takes `recalled` for the answer to that read, and insists on it as on any other. */
  constructor(site: Site, recalled?: Recalled) {
    const { settings, isPostgres } = site;
    const { definition, rows, backend } = settings;
    this.#site = site;
    this.#recalled = recalled;
    const source: RowBackend = {
      resources: [...site.ground.tables.all.keys()],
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
    const { head, tables } = readingOf(plan, dialect, printedTables(this.#site));
    const queries = tables.map(({ alias, columns }) =>
      fragment`select ${columns.at(-1)![1]} as v from ${alias}`
    );
    const query = fragment`${head} ${dialect.unionAll(queries)}`;
    const key = keyOf(query);
    return this.#reads.get(key) ?? this.#reads.set(key, this.#fetch(plan, query)).get(key)!;
  }

  async #fetch(plan: FetchPlan, printing: Fragment): Promise<Fetched> {
    const recalled = this.#recalled;
    const fetched = recalled && askedBy(recalled.plan) === askedBy(plan)
      ? recalled.fetched
      : await readPrinted(this.#site, plan);
    this.#note(printing, fetched.flat().map((row) => row[PRINT] as string));
    return withoutPrints(fetched);
  }
}
