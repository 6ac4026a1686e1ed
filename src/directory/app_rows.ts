/* The `rows` of an authz: the app's tables, held against its policy. */
import {
  checkTables,
  type Definition,
  type Filter,
  hasIds,
  lookUp,
  type ResourceEntry,
  type RowRole,
  type Subject,
  type Tables,
} from "../policy/mod.ts";
import type { Fetch, Fetched, FetchPlan, OpenRows, RowBackend, RowSource } from "../storage/mod.ts";
import { an, invalid, PosternError, show } from "../support/mod.ts";

/** D1 takes 2 MB in one value. */
const MAX_IDS = 10_000;

export class AppRows {
  readonly isLive: boolean;
  readonly definition: Definition;
  readonly source: RowSource;
  readonly #resources: readonly string[];
  readonly #open: OpenRows;
  #checked: Tables | undefined;

  constructor(definition: Definition, source: RowSource) {
    const backend = source?.["~rows"] as RowBackend | undefined;
    if (!backend) {
      throw invalid(
        `Invalid rows ${show(source)}: expected what drizzleRows, postgresRows, sqliteRows or ` +
          "memoryRows returns",
      );
    }
    for (const name of backend.resources) {
      lookUp(definition.resources, name, "read the rows of", "resource");
    }
    this.isLive = backend.isLive === true;
    this.definition = definition;
    this.source = source;
    this.#resources = backend.resources;
    this.#open = backend.open(definition);
  }

  /** Undefined until `learn` has resolved, unless it takes no I/O to tell. */
  get tables(): Tables | undefined {
    const known = this.#open.known();
    return known && (known === this.#checked ? known : this.#accept(known));
  }

  /** The promise is not kept: on Workers, one that another request started may never settle. */
  async learn(): Promise<Tables> {
    return this.tables ?? this.#accept(await this.#open.learn());
  }

  has(resource: string): boolean {
    return this.#resources.includes(resource);
  }

  /** Whether its table is known to have a key of several columns, and so its rows no ids. */
  lacksIds(resource: ResourceEntry): boolean {
    const table = this.tables?.get(resource.name);
    return !!table && !hasIds(resource, table);
  }

  /** Refuses what needs the id of an object that has none. */
  async needIds(resource: ResourceEntry, doing: string): Promise<void> {
    const table = (await this.learn()).get(resource.name);
    if (!this.lacksIds(resource)) return;
    throw invalid(
      `Cannot ${doing} ${an(resource.name)} by its id: table ${show(table!.name)} has no key of ` +
        "one column",
    );
  }

  read(plan: FetchPlan): Fetched | Promise<Fetched> {
    return this.tables ? this.#open.read(plan) : this.learn().then(() => this.#open.read(plan));
  }

  /** The rows in which a field holds one of these ids, and which pass `only`. */
  async having(
    { name }: ResourceEntry,
    field: string,
    all: readonly string[],
    only?: Filter,
    part?: Pick<Fetch, "onward" | "limit">,
  ): Promise<Subject[]> {
    const rows: Subject[][] = [];
    // A limit holds for one statement.
    const step = part ? all.length : MAX_IDS;
    for (let start = 0; start < all.length; start += step) {
      const ids = all.slice(start, start + step);
      rows.push(
        (await this.read([[{ name, resource: name, field, ids, from: [], only, ...part }]]))[0]!,
      );
    }
    return rows.flat();
  }

  #accept(tables: Tables): Tables {
    checkTables(this.definition, tables);
    return this.#checked = tables;
  }
}

/** For an entry whose rows have to be searched, which a loader of ids cannot do. */
export function needRows(rows: AppRows | undefined, { resource, on }: RowRole): AppRows {
  if (rows?.has(resource.name)) return rows;
  throw new PosternError(
    "rule",
    `Cannot find the roles that ${an(resource.name)} gives on ${
      an(on.name)
    }: that needs its table; ` +
      `give createAuthz "rows" that have ${show(resource.name)}`,
  );
}
