import {
  type Ancestry,
  ancestryFor,
  type LoaderSource,
  type ObjectNode,
  type Route,
} from "../directory/mod.ts";
import {
  ceilingOf,
  checkUser,
  type Compiled,
  type Facts,
  follow,
  isInScopes,
  LACKING,
  type Link,
  negate,
  NO,
  objectIdOf,
  type ObjectKey,
  type Outcome,
  type PermissionEntry,
  type Place,
  type ResourceEntry,
  scopesOf,
  type Subject,
  type Table,
  type User,
  WAITING,
  YES,
} from "../policy/mod.ts";
import { isRecord, isSameId } from "../support/mod.ts";
import type { Engine } from "./engine.ts";
import { GrantCache } from "./grant_cache.ts";
import { HeldRoles } from "./held_roles.ts";
import { reportUnwiredScopes } from "./oversights.ts";
import { Progress } from "./progress.ts";
import { Recursion } from "./recursion.ts";
import { RoleSearch } from "./role_search.ts";
import { type Run, runningCallback, Runs } from "./runs.ts";
import type { Counting, Finding, SearchContext } from "./search_context.ts";

const INHERITED: Counting = { directly: false, stopped: false, notOwn: false };
const STOPPED: Counting = { ...INHERITED, stopped: true };
const DIRECT: Counting = { ...INHERITED, directly: true };

/** What an evaluator needs of its access. */
export interface EvaluatorHost extends LoaderSource {
  /** Rows to share with other evaluators, in place of loading them afresh. */
  readonly ancestry?: Ancestry;
  /** Makes the second argument of a callback. */
  contextFor(evaluator: Evaluator, run: Run, withGroups: boolean): object;
}

/**
 * One user's decisions, with all that was read, loaded and run for them.
 *
 * There is one evaluator, and it is synchronous. When it lacks something it says what, and
 * `wait` fetches that for another try; nothing is read or run twice, since both are cached. So
 * `can`, `canSync` and `explain` cannot disagree, and a check that lacks nothing allocates nothing.
 */
export class Evaluator implements Facts, SearchContext {
  readonly engine: Engine;
  readonly user: User | null;
  /** "" when anonymous. */
  readonly userId: string;
  readonly inactive: boolean;
  readonly superuser: boolean;
  /** Undefined for no ceiling. */
  readonly scopes: readonly string[] | undefined;
  /** The object outside which nothing is allowed, if there is one. */
  readonly ceiling: ObjectKey | undefined;
  /** Signed in and active, with no more to it, and nothing to log. */
  readonly #isOrdinary: boolean;
  /** The callback on whose behalf a check is being evaluated, if any. */
  caller: Run | undefined = undefined;
  /** That of the check which is being evaluated, or was last. */
  progress: Progress | undefined = undefined;
  /** Set while an explanation goes over a finished check, so that no callback starts. */
  retelling = false;
  /** Set for one that judges taking access away, and beneath a `not`: closing never lifts a block. */
  ignoresClosed = false;
  readonly #host: EvaluatorHost;
  #grants: GrantCache | undefined;
  #roles: HeldRoles | undefined;
  #search: RoleSearch | undefined;
  #ancestry: Ancestry | undefined;
  #runs: Runs | undefined;
  #learning: Promise<unknown> | undefined;

  constructor(engine: Engine, user: User | null, host: EvaluatorHost) {
    this.engine = engine;
    this.user = user;
    this.userId = user === null ? "" : checkUser(user);
    this.inactive = user !== null && user.active === false;
    this.superuser = user !== null && user.superuser === true;
    this.scopes = user === null ? undefined : scopesOf(engine.definition, user);
    this.ceiling = user === null ? undefined : ceilingOf(engine.definition, user);
    if (user !== null) reportUnwiredScopes(engine, user);
    this.#isOrdinary = user !== null && !this.inactive && !this.superuser &&
      this.scopes === undefined && this.ceiling === undefined &&
      engine.definition.logVerbosity === 0;
    this.#host = host;
  }

  /** Undefined when nothing stored can apply. */
  get grants(): GrantCache | undefined {
    if (this.#grants) return this.#grants;
    const { backend } = this.engine;
    if (!backend || (this.user === null && backend.hasPublicGrants?.() === false)) return undefined;
    return this.#grants = new GrantCache(this.engine, this.userId, this.roles);
  }

  /** Undefined for a policy without roles. */
  get roles(): HeldRoles | undefined {
    const { definition, now } = this.engine;
    return this.#roles ??= definition.usesRoles
      ? new HeldRoles(definition, this.user, now)
      : undefined;
  }

  get search(): RoleSearch | undefined {
    return this.#search ??= this.roles && new RoleSearch(this.roles, this);
  }

  get ancestry(): Ancestry {
    return this.#ancestry ??= this.#host.ancestry ?? ancestryFor(this.engine, this.#host);
  }

  /** Before a check: forgets the app's rows, if they cost nothing to read and may have changed. */
  refresh(): void {
    if (this.engine.rows?.isLive) this.#ancestry = this.#search = undefined;
  }

  tableOf({ name }: ResourceEntry): Table | undefined {
    return this.engine.rows?.tables?.get(name);
  }

  get skipsRules(): boolean {
    return this.superuser && !this.engine.definition.universalRules;
  }

  /** Whether scopes or a ceiling hold the user to less than they have. */
  get isBounded(): boolean {
    return this.scopes !== undefined || this.ceiling !== undefined;
  }

  get rowsWanted(): number {
    return this.progress === undefined ? 0 : this.progress.rows.length;
  }

  /** How the user holds the permission without a grant or a role, if they do. */
  standing(entry: PermissionEntry): "superuser" | "baseline" | "permissions" | undefined {
    if (this.superuser) return "superuser";
    if (this.user === null) return entry.baseline === "anyone" ? "baseline" : undefined;
    if (entry.baseline !== null) return "baseline";
    return this.user.permissions?.includes(entry.name) ? "permissions" : undefined;
  }

  /** The grant on this very object: null if there is none, undefined if that is not read yet. */
  objectRoute(entry: PermissionEntry, object: Subject | undefined): Route | null | undefined {
    const grants = this.grants;
    const id = grants && object && objectIdOf(entry.resource, object);
    if (!id) return null;
    const route = grants.route(entry, id);
    if (route === undefined) this.lackGrants({ resource: entry.resource.name, id });
    return route;
  }

  /** Like `objectRoute`, but a grant on the whole type counts too. */
  route(entry: PermissionEntry, object: Subject | undefined): Route | null | undefined {
    const grants = this.grants;
    if (!grants || this.user === null) return this.objectRoute(entry, object);
    const route = grants.typeWide?.get(entry.name) ?? this.objectRoute(entry, object);
    return route === null && !grants.typeWide ? this.lackGrants() : route;
  }

  /** The role that gives a permission, or includes a role: on the object or, without one, on everything. */
  role(
    name: string,
    resource: ResourceEntry,
    object: Subject | undefined,
    counting = this.ignoresClosed ? STOPPED : INHERITED,
  ): Finding {
    const { search } = this;
    if (!search) return null;
    if (object) return search.find(name, resource, object, counting);
    const unread = this.user !== null && this.grants && !this.grants.typeWide;
    return search.everywhere(name, counting) ?? (unread ? this.lackGrants() : null);
  }

  /** The role that gives a permission. Nobody may add an object by naming themselves in it. */
  roleFor({ name, resource, action }: PermissionEntry, object: Subject | undefined): Finding {
    return action === "add" && this.search?.inRows
      ? this.role(name, resource, object, { stopped: this.ignoresClosed, notOwn: true })
      : this.role(name, resource, object);
  }

  /** Calls `evaluate` with `ignoresClosed` set to this. */
  ignoringClosed<T>(ignores: boolean, evaluate: () => T): T {
    const outer = this.ignoresClosed;
    this.ignoresClosed = ignores;
    try {
      return evaluate();
    } finally {
      this.ignoresClosed = outer;
    }
  }

  /** An object by its id, in one statement with all that a check of it will need of the app's rows. */
  async load(resource: ResourceEntry, id: string): Promise<Subject | undefined> {
    const node = this.ancestry.named(resource, id);
    await this.#loadRows(node.alone, []);
    return node.rows![0];
  }

  #loadRows(objects: readonly ObjectNode[], withRoles: readonly ObjectNode[]): Promise<void> {
    return this.search?.inRows?.rows?.load(objects, withRoles) ?? this.ancestry.load(objects);
  }

  /** The answer, for the commonest kind of check; undefined for any other. */
  shortcut(entry: PermissionEntry, object: unknown): boolean | undefined {
    const { shortcut } = entry;
    if (shortcut === undefined || !this.#isOrdinary || !isRecord(object)) return undefined;
    const { rows } = this.engine;
    if (rows === undefined) return follow(shortcut, object, this.user, undefined) === YES;
    if (rows.tables === undefined || entry.action === "add") return undefined;
    return follow(shortcut, object, this.user, this.tableOf(entry.resource)) === YES;
  }

  /** Evaluates a check. `progress` is from its previous evaluation. */
  decide(entry: PermissionEntry, object: Subject | undefined, progress?: Progress): Outcome {
    this.progress = progress;
    progress?.restart();
    if (this.inactive) return NO;
    // Scopes limit the question that was asked, not the checks that its rule makes.
    if (this.scopes !== undefined && this.caller === undefined && !this.inScopes(entry)) return NO;
    return this.engine.rows === undefined || object === undefined
      ? this.#answer(entry, object)
      : this.#withRows(entry, object);
  }

  /** The ceiling limits the question that was asked, as scopes do. */
  #answer(entry: PermissionEntry, object: Subject | undefined): Outcome {
    if (this.ceiling === undefined || this.caller !== undefined) {
      return this.#evaluate(entry, object);
    }
    const within = this.isWithin(entry.resource, object);
    return within === YES ? this.#evaluate(entry, object) : within;
  }

  /** Whether an object is the user's ceiling, which they must have, or beneath it. */
  isWithin(resource: ResourceEntry, object: Subject | undefined): Outcome {
    const top = this.ceiling!;
    const isInside = object !== undefined &&
      (this.search
        ? this.search.isInside(top, resource, object)
        : top.resource === resource.name && isSameId(top.id, objectIdOf(resource, object)));
    return isInside === undefined ? LACKING : isInside ? YES : NO;
  }

  #withRows(entry: PermissionEntry, object: Subject): Outcome {
    if (this.#lacksTables()) return LACKING;
    for (;;) {
      const outcome = this.#answer(entry, object);
      if (outcome !== LACKING || !this.engine.rows!.isLive) return outcome;
      const progress = this.progress!;
      const objects = [...progress.rows, ...progress.doubtful];
      const roleRows = this.search?.inRows?.rows;
      if (!(roleRows?.loadNow(objects, progress.roleRows) ?? this.ancestry.loadNow(objects))) {
        return outcome;
      }
      progress.restart();
    }
  }

  #lacksTables(): boolean {
    const { rows } = this.engine;
    if (rows === undefined || rows.tables !== undefined) return false;
    return (this.progress ??= new Progress()).tables = true;
  }

  /** Resolves once the types of the app's tables are known. The checks of one access share the wait. */
  async learnTables(): Promise<void> {
    await (this.#learning ??= this.engine.rows?.learn().finally(() => this.#learning = undefined));
  }

  inScopes(entry: PermissionEntry): boolean {
    return !this.scopes || isInScopes(this.engine.definition, this.scopes, entry);
  }

  /** The answer to a part of a check, such as `holds` or a rule's test. Scopes do not bind it. */
  async ask(evaluate: () => Outcome): Promise<boolean> {
    const progress = new Progress();
    for (;;) {
      this.progress = progress;
      progress.restart();
      const outcome = this.#lacksTables() ? LACKING : evaluate();
      if (outcome <= YES) return outcome === YES;
      await this.wait(outcome);
    }
  }

  /** Calls `evaluate` as a check nested in `caller`. */
  under<T>(caller: Run | undefined, evaluate: () => T): T {
    const outer = this.caller;
    this.caller = caller;
    try {
      return evaluate();
    } finally {
      this.caller = outer;
    }
  }

  /** Fetches what the evaluation that has just returned `outcome` lacked. */
  wait(outcome: Outcome): Promise<void> {
    const { awaited, grants, rows, doubtful, tables, roleRows } = this.progress!;
    if (tables) return this.learnTables();
    if (outcome === WAITING) return awaited!.finished!;
    for (const { resource, id } of grants ?? []) this.grants!.expect(resource, id);
    if (rows.length + roleRows.length > 0) return this.#loadRows(rows, roleRows);
    // The first read settles most checks. A later one waits until it can be the last.
    const loadable = doubtful.filter(({ resource }) => this.ancestry.canLoad(resource));
    if (grants && (!this.grants!.typeWide || loadable.length === 0)) {
      return this.grants!.load(grants);
    }
    return this.#loadRows(loadable.length > 0 ? loadable : doubtful, []);
  }

  lackGrants(object?: ObjectKey): undefined {
    const wanted = (this.progress ??= new Progress()).grants ??= [];
    if (object) wanted.push(object);
  }

  lackRow(node: ObjectNode, surely: boolean): void {
    const progress = this.progress ??= new Progress();
    (surely ? progress.rows : progress.doubtful).push(node);
  }

  lackRoleRows(node: ObjectNode): void {
    (this.progress ??= new Progress()).roleRows.push(node);
  }

  doubtRows(count: number): void {
    if (this.rowsWanted > count) this.progress!.doubtful.push(...this.progress!.rows.splice(count));
  }

  runOf(leaf: Compiled, object: Subject): Run | undefined {
    return this.progress?.runs.find((run) => run.leaf === leaf && run.object === object);
  }

  /** What `granted()` finds: a grant, or a role, on this very object. */
  direct({ permission, resource }: Place, object: Subject): Route | Finding {
    const entry = this.engine.definition.permissions.get(permission)!;
    const route = resource === entry.resource ? this.objectRoute(entry, object) : null;
    if (route || !this.search) return route;
    const role = this.search.find(permission, resource, object, DIRECT);
    return role === null ? route : role;
  }

  granted(place: Place, object: Subject): Outcome {
    return outcomeOf(this.direct(place, object));
  }

  hasRole(role: string, place: Place, object: Subject, negated: boolean): Outcome {
    return outcomeOf(this.role(role, place.resource, object, negated ? STOPPED : undefined));
  }

  inGroup(group: string, role: string): Outcome {
    const grants = this.user && this.grants;
    if (!grants) return NO;
    if (!grants.typeWide) return outcomeOf(this.lackGrants());
    return grants.memberships.some((row) =>
        isSameId(row.groupId, group) && (!role || row.roles.includes(role))
      )
      ? YES
      : NO;
  }

  parentsOf(link: Link, object: Subject): readonly Subject[] | undefined {
    const nodes = this.ancestry.linked(link, object);
    if (nodes.length === 1 && nodes[0]!.rows) return nodes[0]!.rows;
    const unloaded = nodes.filter(({ rows }) => !rows);
    for (const node of unloaded) this.lackRow(node, true);
    return unloaded.length > 0 ? undefined : nodes.flatMap(({ rows }) => rows!);
  }

  allowed(permission: string, parent: Subject, negated: boolean): Outcome {
    const { permissions, recursive } = this.engine.definition;
    const entry = permissions.get(permission)!;
    if (negated && !this.ignoresClosed) {
      return this.ignoringClosed(true, () => this.allowed(permission, parent, negated));
    }
    const outcome = recursive.size > 0 && recursive.has(permission)
      ? this.#recurse(entry, parent)
      : this.#evaluate(entry, parent);
    if (!negated || outcome !== NO) return negate(outcome, negated);
    return this.progress?.recursions[1]?.isSurelyDenied(entry, parent) === false ? NO : YES;
  }

  callback(leaf: Compiled, object: Subject): Outcome {
    if (this.retelling) return this.runOf(leaf, object)?.outcome ?? WAITING;
    const runs = this.#runs ??= new Runs(this.user!);
    const caller = this.caller ?? runningCallback();
    const progress = this.progress ??= new Progress();
    let run = this.runOf(leaf, object) ?? runs.find(leaf, object, caller);
    if (run?.failure) throw run.failure.error;
    if (run?.outcome === WAITING) runs.join(run, caller);
    if (!run) {
      const withGroups = leaf.place.half === "group";
      if (withGroups && this.grants && !this.grants.typeWide) return outcomeOf(this.lackGrants());
      const call = (leaf.node as { run: unknown }).run as (o: Subject, context: object) => unknown;
      try {
        run = runs.start(leaf, object, object[leaf.place.resource.id], caller, (run) => {
          const context = this.#host.contextFor(this, run, withGroups);
          // Its result is kept, and may serve where closed objects count.
          return this.ignoringClosed(false, () => this.under(run, () => call(object, context)));
        });
      } finally {
        // The callback's nested checks have had their own meanwhile.
        this.progress = progress;
      }
    }
    if (!progress.runs.includes(run)) progress.runs.push(run);
    progress.awaited = run;
    return run.outcome;
  }

  #evaluate(entry: PermissionEntry, object: Subject | undefined): Outcome {
    const held = this.holds(entry, object);
    if (held !== YES) return held;
    if (object === undefined || entry.rule === undefined || this.skipsRules) return YES;
    return entry.rule.test(object, this);
  }

  /** Whether the user holds the permission, which a rule may yet narrow. */
  holds(entry: PermissionEntry, object: Subject | undefined): Outcome {
    return this.standing(entry) === undefined ? this.#isGiven(entry, object) : YES;
  }

  #isGiven(entry: PermissionEntry, object: Subject | undefined): Outcome {
    const { rowsWanted } = this;
    const role = this.roleFor(entry, object);
    if (role) return YES;
    const route = this.route(entry, object);
    if (route) this.doubtRows(rowsWanted);
    return outcomeOf(route || (role === null ? route : role));
  }

  #recurse(entry: PermissionEntry, parent: Subject): Outcome {
    const recursion = (this.progress ??= new Progress()).recursions[+this.ignoresClosed] ??=
      new Recursion();
    return recursion.decide(entry, parent, () => this.#evaluate(entry, parent));
  }
}

/** For what is found, null if there is none, and undefined if that cannot be told yet. */
export function outcomeOf(found: object | null | undefined): Outcome {
  return found ? YES : found === null ? NO : LACKING;
}
