import type { Route } from "../directory/mod.ts";
import {
  type Compiled,
  type Facts,
  follow,
  LACKING,
  type Link,
  negate,
  NO,
  objectIdOf,
  type Outcome,
  type PermissionEntry,
  type Place,
  type ResourceEntry,
  type Subject,
  type Table,
  type User,
  WAITING,
  YES,
} from "../policy/mod.ts";
import { isRecord, isSameId } from "../support/mod.ts";
import { Asker } from "./asker.ts";
import { CurrentCheck } from "./current_check.ts";
import { Knowledge, type RowSupplier } from "./knowledge.ts";
import { reportUnwiredScopes } from "./oversights.ts";
import { Progress } from "./progress.ts";
import { Recursion } from "./recursion.ts";
import { type Run, runningCallback } from "./runs.ts";
import type { Counting, Finding } from "./search_context.ts";
import type { Sources } from "./sources.ts";

const INHERITED: Counting = { directly: false, stopped: false, notOwn: false };
const STOPPED: Counting = { ...INHERITED, stopped: true };
const DIRECT: Counting = { ...INHERITED, directly: true };

/** What an evaluator needs of its access. */
export interface EvaluatorHost extends RowSupplier {
  /** Makes the second argument of a callback. */
  contextFor(evaluator: Evaluator, run: Run, withGroups: boolean): object;
}

/**
 * Decides one user's checks. It reads from `decide` downward.
 *
 * There is one evaluator, and it is synchronous. When it lacks something it notes that in `check`,
 * and `known` fetches it for another try; nothing is read or run twice, since both are cached. So
 * `can`, `canSync` and `explain` cannot disagree, and a check that lacks nothing allocates nothing.
 */
export class Evaluator implements Facts {
  readonly engine: Sources;
  readonly user: User | null;
  readonly asker: Asker;
  readonly check: CurrentCheck = new CurrentCheck();
  readonly known: Knowledge;
  readonly #takesShortcuts: boolean;
  readonly #host: EvaluatorHost;

  constructor(engine: Sources, user: User | null, host: EvaluatorHost) {
    this.engine = engine;
    this.user = user;
    this.asker = new Asker(engine.definition, user);
    if (user !== null) reportUnwiredScopes(engine, user);
    this.known = new Knowledge(engine, user, this.asker.id, this.check, host);
    this.#takesShortcuts = this.asker.isOrdinary && engine.definition.logVerbosity === 0;
    this.#host = host;
  }

  /** The answer, for the commonest kind of check; undefined for any other. */
  shortcut(entry: PermissionEntry, object: unknown): boolean | undefined {
    const { shortcut } = entry;
    if (shortcut === undefined || !this.#takesShortcuts || !isRecord(object)) return undefined;
    const { rows } = this.engine;
    if (rows === undefined) return follow(shortcut, object, this.user, undefined) === YES;
    if (rows.tables === undefined || entry.action === "add") return undefined;
    return follow(shortcut, object, this.user, this.tableOf(entry.resource)) === YES;
  }

  /** Evaluates a check. `progress` is from its previous evaluation. */
  decide(entry: PermissionEntry, object: Subject | undefined, progress?: Progress): Outcome {
    this.check.begin(progress);
    if (this.asker.inactive) return NO;
    // Scopes limit the question that was asked, not the checks that its rule makes.
    if (
      this.asker.scopes !== undefined && this.check.caller === undefined &&
      !this.asker.inScopes(entry)
    ) return NO;
    return this.engine.rows === undefined || object === undefined
      ? this.#answer(entry, object)
      : this.#withRows(entry, object);
  }

  /** The answer to a part of a check, such as `holds` or a rule's test. Scopes do not bind it. */
  async ask(evaluate: () => Outcome): Promise<boolean> {
    const progress = new Progress();
    for (;;) {
      this.check.begin(progress);
      const outcome = this.#lacksTables() ? LACKING : evaluate();
      if (outcome <= YES) return outcome === YES;
      await this.known.fetchLacking(outcome);
    }
  }

  #withRows(entry: PermissionEntry, object: Subject): Outcome {
    if (this.#lacksTables()) return LACKING;
    for (;;) {
      const outcome = this.#answer(entry, object);
      if (outcome !== LACKING || !this.known.fetchLackingNow()) return outcome;
      this.check.notes.restart();
    }
  }

  #lacksTables(): boolean {
    const { rows } = this.engine;
    if (rows === undefined || rows.tables !== undefined) return false;
    return this.check.notes.tables = true;
  }

  /** The ceiling limits the question that was asked, as scopes do. */
  #answer(entry: PermissionEntry, object: Subject | undefined): Outcome {
    if (this.asker.ceiling === undefined || this.check.caller !== undefined) {
      return this.#evaluate(entry, object);
    }
    const within = this.isWithin(entry.resource, object);
    return within === YES ? this.#evaluate(entry, object) : within;
  }

  /** Whether an object is the user's ceiling, which they must have, or beneath it. */
  isWithin(resource: ResourceEntry, object: Subject | undefined): Outcome {
    const top = this.asker.ceiling!;
    const isInside = object !== undefined &&
      (this.known.search
        ? this.known.search.isInside(top, resource, object)
        : top.resource === resource.name && isSameId(top.id, objectIdOf(resource, object)));
    return isInside === undefined ? LACKING : isInside ? YES : NO;
  }

  #evaluate(entry: PermissionEntry, object: Subject | undefined): Outcome {
    const held = this.holds(entry, object);
    if (held !== YES) return held;
    if (object === undefined || entry.rule === undefined || this.asker.skipsRules) return YES;
    return entry.rule.test(object, this);
  }

  /** Whether the user holds the permission, which a rule may yet narrow. */
  holds(entry: PermissionEntry, object: Subject | undefined): Outcome {
    return this.asker.standing(entry) === undefined ? this.#isGiven(entry, object) : YES;
  }

  #isGiven(entry: PermissionEntry, object: Subject | undefined): Outcome {
    const { rowsWanted } = this.check;
    const role = this.roleFor(entry, object);
    if (role) return YES;
    const route = this.route(entry, object);
    if (route) this.check.mayNotNeedRows(rowsWanted);
    return outcomeOf(route || (role === null ? route : role));
  }

  /** The role that gives a permission. Nobody may add an object by naming themselves in it. */
  roleFor({ name, resource, action }: PermissionEntry, object: Subject | undefined): Finding {
    return action === "add" && this.known.search?.inRows
      ? this.role(name, resource, object, { stopped: this.check.ignoresClosed, notOwn: true })
      : this.role(name, resource, object);
  }

  /** The role that gives a permission, or includes a role: on the object or, without one, on everything. */
  role(
    name: string,
    resource: ResourceEntry,
    object: Subject | undefined,
    counting = this.check.ignoresClosed ? STOPPED : INHERITED,
  ): Finding {
    const { search } = this.known;
    if (!search) return null;
    if (object) return search.find(name, resource, object, counting);
    const unread = this.user !== null && this.known.grants && !this.known.grants.typeWide;
    return search.everywhere(name, counting) ?? (unread ? this.check.lackGrants() : null);
  }

  /** Like `objectRoute`, but a grant on the whole type counts too. */
  route(entry: PermissionEntry, object: Subject | undefined): Route | null | undefined {
    const grants = this.known.grants;
    if (!grants || this.user === null) return this.objectRoute(entry, object);
    const route = grants.typeWide?.get(entry.name) ?? this.objectRoute(entry, object);
    return route === null && !grants.knowsType(entry.resource.name)
      ? this.check.lackGrants()
      : route;
  }

  /** The grant on this very object: null if there is none, undefined if that is not read yet. */
  objectRoute(entry: PermissionEntry, object: Subject | undefined): Route | null | undefined {
    const grants = this.known.grants;
    const id = grants && object && objectIdOf(entry.resource, object);
    if (!id) return null;
    const route = grants.route(entry, id);
    if (route === undefined) this.check.lackGrants({ resource: entry.resource.name, id });
    return route;
  }

  // What a rule asks.

  tableOf({ name }: ResourceEntry): Table | undefined {
    return this.engine.rows?.tables?.get(name);
  }

  /** What `granted()` finds: a grant, or a role, on this very object. */
  direct({ permission, resource }: Place, object: Subject): Route | Finding {
    const entry = this.engine.definition.permissions.get(permission)!;
    const route = resource === entry.resource ? this.objectRoute(entry, object) : null;
    if (route || !this.known.search) return route;
    const role = this.known.search.find(permission, resource, object, DIRECT);
    return role === null ? route : role;
  }

  granted(place: Place, object: Subject): Outcome {
    return outcomeOf(this.direct(place, object));
  }

  hasRole(role: string, place: Place, object: Subject, negated: boolean): Outcome {
    return outcomeOf(this.role(role, place.resource, object, negated ? STOPPED : undefined));
  }

  inGroup(group: string, role: string): Outcome {
    const grants = this.user && this.known.grants;
    if (!grants) return NO;
    if (!grants.typeWide) return outcomeOf(this.check.lackGrants());
    return grants.memberships.some((row) =>
        isSameId(row.groupId, group) && (!role || row.roles.includes(role))
      )
      ? YES
      : NO;
  }

  parentsOf(link: Link, object: Subject): readonly Subject[] | undefined {
    const nodes = this.known.ancestry.linked(link, object);
    if (nodes.length === 1 && nodes[0]!.rows) return nodes[0]!.rows;
    const unloaded = nodes.filter(({ rows }) => !rows);
    for (const node of unloaded) this.check.lackRow(node, true);
    return unloaded.length > 0 ? undefined : nodes.flatMap(({ rows }) => rows!);
  }

  allowed(permission: string, parent: Subject, negated: boolean): Outcome {
    const { permissions, recursive } = this.engine.definition;
    const entry = permissions.get(permission)!;
    if (negated && !this.check.ignoresClosed) {
      return this.check.ignoringClosed(true, () => this.allowed(permission, parent, negated));
    }
    const outcome = recursive.size > 0 && recursive.has(permission)
      ? this.#recurse(entry, parent)
      : this.#evaluate(entry, parent);
    if (!negated || outcome !== NO) return negate(outcome, negated);
    return this.check.progress?.recursions[1]?.isSurelyDenied(entry, parent) === false ? NO : YES;
  }

  #recurse(entry: PermissionEntry, parent: Subject): Outcome {
    const recursion = this.check.notes.recursions[+this.check.ignoresClosed] ??= new Recursion();
    return recursion.decide(entry, parent, () => this.#evaluate(entry, parent));
  }

  callback(leaf: Compiled, object: Subject): Outcome {
    if (this.check.retelling) return this.check.runOf(leaf, object)?.outcome ?? WAITING;
    const runs = this.known.runs;
    const caller = this.check.caller ?? runningCallback();
    const progress = this.check.notes;
    let run = this.check.runOf(leaf, object) ?? runs.find(leaf, object, caller);
    if (run?.failure) throw run.failure.error;
    if (run?.outcome === WAITING) runs.join(run, caller);
    if (!run) {
      const withGroups = leaf.place.half === "group";
      if (withGroups && this.known.grants && !this.known.grants.typeWide) {
        return outcomeOf(this.check.lackGrants());
      }
      const call = (leaf.node as { run: unknown }).run as (o: Subject, context: object) => unknown;
      try {
        run = runs.start(leaf, object, object[leaf.place.resource.id], caller, (run) => {
          const context = this.#host.contextFor(this, run, withGroups);
          // Its result is kept, and may serve where closed objects count.
          return this.check.ignoringClosed(
            false,
            () => this.check.under(run, () => call(object, context)),
          );
        });
      } finally {
        // The callback's nested checks have had their own meanwhile.
        this.check.progress = progress;
      }
    }
    if (!progress.runs.includes(run)) progress.runs.push(run);
    progress.awaited = run;
    return run.outcome;
  }
}

/** For what is found, null if there is none, and undefined if that cannot be told yet. */
export function outcomeOf(found: object | null | undefined): Outcome {
  return found ? YES : found === null ? NO : LACKING;
}
