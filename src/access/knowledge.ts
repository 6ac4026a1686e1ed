import {
  type Ancestry,
  ancestryFor,
  type LoaderSource,
  type ObjectNode,
  type RowReader,
} from "../directory/mod.ts";
import {
  type Outcome,
  type ResourceEntry,
  type Subject,
  type User,
  WAITING,
} from "../policy/mod.ts";
import type { CurrentCheck } from "./current_check.ts";
import type { Sources } from "./sources.ts";
import { GrantCache } from "./grant_cache.ts";
import { HeldRoles } from "./held_roles.ts";
import { RoleSearch } from "./role_search.ts";
import { Runs } from "./runs.ts";
import type { SearchContext } from "./search_context.ts";

/** Where an access gets the app's rows. */
export interface RowSupplier extends LoaderSource {
  /** Rows to share with other accesses, in place of loading them afresh. */
  readonly ancestry?: Ancestry | undefined;
  readonly readRows?: RowReader | undefined;
}

/** All that was read, loaded and run for one user. Each cache is made when a check first needs it. */
export class Knowledge implements SearchContext {
  readonly engine: Sources;
  readonly userId: string;
  readonly check: CurrentCheck;
  readonly #user: User | null;
  readonly #supplier: RowSupplier;
  #grants: GrantCache | undefined;
  #roles: HeldRoles | undefined;
  #search: RoleSearch | undefined;
  #ancestry: Ancestry | undefined;
  #runs: Runs | undefined;
  #learning: Promise<unknown> | undefined;

  constructor(
    engine: Sources,
    user: User | null,
    userId: string,
    check: CurrentCheck,
    supplier: RowSupplier,
  ) {
    this.engine = engine;
    this.userId = userId;
    this.check = check;
    this.#user = user;
    this.#supplier = supplier;
  }

  /** Undefined when nothing stored can apply. */
  get grants(): GrantCache | undefined {
    if (this.#grants) return this.#grants;
    const { backend } = this.engine;
    if (!backend || (this.#user === null && backend.hasPublicGrants?.() === false)) {
      return undefined;
    }
    return this.#grants = new GrantCache(this.engine, this.userId, this.roles);
  }

  /** Undefined for a policy without roles. */
  get roles(): HeldRoles | undefined {
    const { definition, now } = this.engine;
    return this.#roles ??= definition.usesRoles
      ? new HeldRoles(definition, this.#user, now)
      : undefined;
  }

  get search(): RoleSearch | undefined {
    return this.#search ??= this.roles && new RoleSearch(this.roles, this);
  }

  get ancestry(): Ancestry {
    return this.#ancestry ??= this.#supplier.ancestry ??
      ancestryFor(this.engine, this.#supplier, this.#supplier.readRows);
  }

  /** Callbacks never run for an anonymous user. */
  get runs(): Runs {
    return this.#runs ??= new Runs(this.#user!);
  }

  /** Before a check: forgets the app's rows, if they cost nothing to read and may have changed. */
  refresh(): void {
    if (this.engine.rows?.isLive) this.#ancestry = this.#search = undefined;
  }

  /** Resolves once the types of the app's tables are known. The checks of one access share the wait. */
  async learnTables(): Promise<void> {
    await (this.#learning ??= this.engine.rows?.learn().finally(() => this.#learning = undefined));
  }

  /** An object by its id, in one statement with all that a check of it will need of the app's rows. */
  async load(resource: ResourceEntry, id: string): Promise<Subject | undefined> {
    const node = this.ancestry.named(resource, id);
    await this.#loadRows(node.alone, []);
    return node.rows![0];
  }

  /** Fetches what the evaluation that has just returned `outcome` lacked. */
  fetchLacking(outcome: Outcome): Promise<unknown> {
    const { awaited, grants, rows, possibleRows, tables, roleRows } = this.check.progress!;
    if (tables) return this.learnTables();
    if (outcome === WAITING) return awaited!.finished!;
    for (const { resource, id } of grants ?? []) this.grants!.expect(resource, id);
    if (rows.length + roleRows.length > 0) return this.#loadRows(rows, roleRows);
    // The first read settles most checks. A later one waits until it can be the last.
    const loadable = possibleRows.filter(({ resource }) => this.ancestry.canLoad(resource));
    if (grants && (!this.grants!.typeWide || loadable.length === 0)) {
      // Apps from before `rows` count on one awaited check to read all that `canSync` will need.
      return this.grants!.load(grants, [], this.engine.rows !== undefined);
    }
    return this.#loadRows(loadable.length > 0 ? loadable : possibleRows, []);
  }

  /** The same without waiting, for rows that are in memory. It says whether there were any. */
  fetchLackingNow(): boolean {
    if (!this.engine.rows?.isLive) return false;
    const { rows, possibleRows, roleRows } = this.check.progress!;
    const objects = [...rows, ...possibleRows];
    return this.search?.inRows?.rows?.loadNow(objects, roleRows) ?? this.ancestry.loadNow(objects);
  }

  #loadRows(objects: readonly ObjectNode[], withRoles: readonly ObjectNode[]): Promise<unknown> {
    return this.search?.inRows?.rows?.load(objects, withRoles) ?? this.ancestry.load(objects);
  }
}
