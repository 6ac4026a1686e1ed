import type { Route } from "../directory/mod.ts";
import {
  checkUser,
  type Compiled,
  type Definition,
  type Facts,
  NEEDS_STORE,
  NO,
  objectIdOf,
  type Outcome,
  type PermissionEntry,
  type Subject,
  type User,
  WAITING,
  YES,
} from "../policy/mod.ts";
import type { Backend } from "../storage/mod.ts";
import { isSameId } from "../support/mod.ts";
import { GrantCache } from "./grant_cache.ts";
import type { FinishedLog } from "./logbook.ts";
import { type Run, runningCallback, Runs } from "./runs.ts";

/** What every access of one `Authz` shares. */
export interface Engine {
  readonly definition: Definition;
  readonly backend: Backend | undefined;
  /** Whether an explanation must leave out the values of this field. */
  readonly isSecret: ((field: string) => boolean) | undefined;
  readonly now: () => number;
  readonly onError: (error: unknown) => void;
  readonly onLogEnd: ((log: FinishedLog, user: User | null) => unknown) | undefined;
}

/** Makes the second argument of a callback. */
export interface ContextSource {
  contextFor(evaluator: Evaluator, run: Run, withGroups: boolean): object;
}

/**
 * One user's decisions, with all that was read and run for them.
 *
 * There is one evaluator, and it is synchronous. When it lacks something it says what, and
 * `wait` fetches that for another try; nothing is read or run twice, since both are cached. So
 * `can`, `canSync` and `explain` cannot disagree, and a check that lacks nothing allocates nothing.
 */
export class Evaluator implements Facts {
  readonly engine: Engine;
  readonly user: User | null;
  /** "" when anonymous. */
  readonly userId: string;
  readonly inactive: boolean;
  readonly superuser: boolean;
  /** The callback on whose behalf a check is being evaluated, if any. */
  caller: Run | undefined = undefined;
  /** The runs that the check being evaluated rests on. They stand until it ends. */
  used: Run[] | undefined = undefined;
  readonly #source: ContextSource;
  #grants: GrantCache | undefined;
  #runs: Runs | undefined;
  #awaited: Run | undefined;

  constructor(engine: Engine, user: User | null, source: ContextSource) {
    this.engine = engine;
    this.user = user;
    this.userId = user === null ? "" : checkUser(user);
    this.inactive = user !== null && user.active === false;
    this.superuser = user !== null && user.superuser === true;
    this.#source = source;
  }

  /** Undefined when nothing stored can apply: there is no store, or no user. */
  get grants(): GrantCache | undefined {
    const { backend, definition, now } = this.engine;
    if (!backend || this.user === null) return undefined;
    return this.#grants ??= new GrantCache(backend, this.userId, definition.usesGroups, now);
  }

  get skipsRules(): boolean {
    return this.superuser && !this.engine.definition.universalRules;
  }

  /** How the user holds the permission without a stored grant, if they do. */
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
    const routes = grants.on(entry.resource.name, id);
    return routes && (routes.get(entry.name) ?? null);
  }

  /** Like `objectRoute`, but a grant on the whole type counts too. */
  route(entry: PermissionEntry, object: Subject | undefined): Route | null | undefined {
    const grants = this.grants;
    if (!grants) return null;
    return grants.typeWide && (grants.typeWide.get(entry.name) ?? this.objectRoute(entry, object));
  }

  /** `used` is from the same check's previous evaluation. */
  decide(entry: PermissionEntry, object: Subject | undefined, used?: Run[]): Outcome {
    this.used = used;
    if (this.inactive) return NO;
    if (this.standing(entry) === undefined) {
      const route = this.route(entry, object);
      if (!route) return route === null ? NO : NEEDS_STORE;
    }
    if (object === undefined || entry.rule === undefined || this.skipsRules) return YES;
    return entry.rule.test(object, this);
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
  wait(outcome: Outcome, entry: PermissionEntry, object: Subject | undefined): Promise<void> {
    if (outcome === WAITING) return this.#awaited!.finished!;
    return this.grants!.load(entry.resource.name, object ? objectIdOf(entry.resource, object) : "");
  }

  runOf(leaf: Compiled, object: Subject): Run | undefined {
    return this.used?.find((run) => run.leaf === leaf && run.object === object);
  }

  granted(permission: string, object: Subject): Outcome {
    const route = this.objectRoute(this.engine.definition.permissions.get(permission)!, object);
    return route === undefined ? NEEDS_STORE : route ? YES : NO;
  }

  inGroup(group: string, role: string): Outcome {
    const grants = this.grants;
    if (!grants) return NO;
    if (!grants.typeWide) return NEEDS_STORE;
    return grants.memberships.some((row) =>
        isSameId(row.groupId, group) && (!role || row.roles.includes(role))
      )
      ? YES
      : NO;
  }

  callback(leaf: Compiled, object: Subject): Outcome {
    const runs = this.#runs ??= new Runs(this.user!);
    const caller = this.caller ?? runningCallback();
    const used = this.used ?? [];
    let run = this.runOf(leaf, object) ?? runs.find(leaf, object, caller);
    if (run?.failure) throw run.failure.error;
    if (run?.outcome === WAITING) runs.join(run, caller);
    if (!run) {
      const withGroups = leaf.place.half === "group";
      if (withGroups && this.grants && !this.grants.typeWide) return NEEDS_STORE;
      const { resource } = this.engine.definition.permissions.get(leaf.place.permission)!;
      const call = (leaf.node as { run: unknown }).run as (o: Subject, context: object) => unknown;
      run = runs.start(leaf, object, object[resource.id], caller, (run) => {
        return this.under(run, () => call(object, this.#source.contextFor(this, run, withGroups)));
      });
    }
    if (!used.includes(run)) used.push(run);
    // Set last, since the callback's nested checks have used this field meanwhile.
    this.used = used;
    this.#awaited = run;
    return run.outcome;
  }
}
