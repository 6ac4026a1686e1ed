import {
  type Ancestry,
  loaderIn,
  type LoaderSource,
  rememberLoaders,
  type RowChange,
  type RowLoader,
  type RowReader,
} from "../directory/mod.ts";
import {
  checkObject,
  type ConditionNode,
  type Explanation,
  isDraft,
  LACKING,
  type LogArguments,
  lookUp,
  type Outcome,
  overlay,
  type PermissionEntry,
  type ResourceEntry,
  type Subject,
  UNSAVED,
  type User,
  YES,
} from "../policy/mod.ts";
import { setOrigin } from "../storage/mod.ts";
import {
  checkKeys,
  checkList,
  invalid,
  PosternError,
  refuseAsParameter,
  show,
} from "../support/mod.ts";
import type { PermissionsOptions } from "./access.ts";
import { writeAutoLog } from "./auto_log.ts";
import { conditionFor, NOT_AWAITED } from "./condition.ts";
import type { Sources } from "./sources.ts";
import { Evaluator, type EvaluatorHost } from "./evaluator.ts";
import { account } from "./explain.ts";
import { Logbook, toLines } from "./logbook.ts";
import { type AssertObserver, PermissionDenied } from "./permission_denied.ts";
import { preload } from "./preload.ts";
import { checkNesting, type Run, runningCallback } from "./runs.ts";

/** What every access of one `Authz` shares. */
export interface Engine extends Sources {
  /** Delegation is built on checks, so the authz hands it down. */
  readonly canGrant: (access: Checker, grant: unknown) => Promise<boolean>;
  /** Throws `PermissionDenied` unless the user may give and take the roles that a row would. */
  readonly judgeRow: (access: Checker, resource: ResourceEntry, change: RowChange) => Promise<void>;
  /** With a journal: records the asserts of an access that no guard is collecting for. */
  readonly observerOf?: (access: Checker) => AssertObserver;
}

const ALLOWED = Promise.resolve(true);
const DENIED = Promise.resolve(false);

/** CASL takes a field after the object. Passed over, it would answer for the whole object. */
function refuseField(permission: string, extra: unknown): void {
  if (typeof extra !== "string" && !Array.isArray(extra)) return;
  throw invalid(
    `Cannot check ${show(permission)} for ${show(extra)}: a check takes no field; ` +
      "give the field an action of its own",
  );
}

function listOf(entry: PermissionEntry, objects: Iterable<unknown>): Subject[] {
  if (typeof objects?.[Symbol.iterator] !== "function") {
    throw invalid(`Cannot check ${show(entry.name)}: expected a list, got ${show(objects)}`);
  }
  return Array.from(objects, (object) => checkObject(entry.resource, object, entry.name));
}

const makers = new WeakMap<object, Checker>();

/** The access whose `condition` made this one. */
export function makerOf(condition: object): Checker | undefined {
  return makers.get(condition);
}

/** The checks of one permission at a time. `UntypedAccess` adds those that are built on them. */
export class Checker implements EvaluatorHost {
  readonly engine: Engine;
  evaluator: Evaluator;
  /** The journal of this access's request, while a guard is collecting its entries. */
  observer: AssertObserver | undefined;
  /** Loaders for the resources that `loadMany` has none for, while a guard lends them. */
  fallbackLoaders: LoaderSource | undefined;
  /** Set by a checked database, whose writes can use what checks have read. */
  readRows: RowReader | undefined;
  readonly ancestry: Ancestry | undefined;
  #logs: Logbook | undefined;

  constructor(engine: Engine, user: User | null, ancestry?: Ancestry) {
    this.engine = engine;
    this.ancestry = ancestry;
    this.evaluator = new Evaluator(engine, user, this);
  }

  get user(): User | null {
    return this.evaluator.user;
  }

  /** Who hears of an assert. One inside a rule only means "no" to that rule. */
  get listener(): AssertObserver | undefined {
    const isInRule = this.evaluator.check.caller ?? runningCallback();
    return isInRule ? undefined : this.observer ?? this.engine.observerOf?.(this);
  }

  get logs(): Logbook {
    const { onLogEnd, onError } = this.engine;
    return this.#logs ??= new Logbook({
      onEnd: onLogEnd && ((log) => onLogEnd(log, this.user)),
      onError,
    });
  }

  // `can` and `canSync` count `arguments` because a rest parameter may allocate.
  can(permission: string, object?: unknown, extra?: unknown): Promise<boolean> {
    try {
      if (extra !== undefined) refuseField(permission, extra);
      const entry = this.entry(permission);
      const known = this.evaluator.shortcut(entry, object);
      if (known !== undefined) return known ? ALLOWED : DENIED;
      const subject = arguments.length > 1 ? this.#subject(entry, object) : undefined;
      return this.#can(this.evaluator, entry, subject);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  canSync(permission: string, object?: unknown, extra?: unknown): boolean {
    if (extra !== undefined) refuseField(permission, extra);
    const { evaluator } = this;
    const entry = this.entry(permission);
    const known = evaluator.shortcut(entry, object);
    if (known !== undefined) return known;
    const subject = arguments.length > 1 ? this.#subject(entry, object) : undefined;
    const outcome = evaluator.decide(entry, subject);
    if (outcome <= YES) return this.#answer(evaluator, entry, subject, outcome);
    return this.#withoutWaiting(entry, subject, outcome);
  }

  /** Begins a check of an object. */
  #subject(entry: PermissionEntry, object: unknown): Subject {
    const subject = checkObject(entry.resource, object, entry.name);
    if (this.engine.rows !== undefined) this.evaluator.known.refresh();
    return entry.action === "add" ? this.#asChecked(entry, subject) : subject;
  }

  /** What has no id yet is about to be added, and so takes its columns' defaults and is not closed. */
  #asChecked({ action, resource }: PermissionEntry, subject: Subject): Subject {
    const isNew = action === "add" && !!(this.engine.rows ?? resource.closed) &&
      subject[resource.id] === undefined;
    return isNew && !isDraft(subject) ? overlay(subject, { [UNSAVED]: true }) : subject;
  }

  /** An object that is present but `undefined` is an error, so the count of arguments matters. */
  #subjectIn(entry: PermissionEntry, rest: readonly unknown[]): Subject | undefined {
    refuseField(entry.name, rest[1]);
    return rest.length > 0 ? this.#subject(entry, rest[0]) : undefined;
  }

  #withoutWaiting(entry: PermissionEntry, subject: Subject | undefined, outcome: Outcome): boolean {
    const { evaluator } = this;
    const { definition } = evaluator.engine;
    // Without roles, an anonymous user's check waits for nothing but a grant to "anyone". Such a
    // policy has always answered them at once, so that grant counts only once it is read.
    const { rows, grants, tables, roleRows } = evaluator.check.progress!;
    if (evaluator.user === null && !definition.usesRoles && !tables) {
      const storeless = new Evaluator({ ...evaluator.engine, backend: undefined }, null, this);
      return this.#answer(storeless, entry, subject, storeless.decide(entry, subject));
    }
    const needs = tables
      ? "the types of the tables"
      : roleRows.length > 0
      ? "the rows that give roles"
      : rows.length > 0 || !grants
      ? "a parent's row"
      : "the store";
    const cause = outcome === LACKING
      ? `it needs ${needs}; await preload() first, or use can()`
      : "its rule is asynchronous; use can()";
    throw new PosternError("rule", `Cannot check ${show(entry.name)} at once: ${cause}`);
  }

  async preload(permission: string, objects: Iterable<unknown> = []): Promise<void> {
    const entry = this.entry(permission);
    await preload(this.evaluator, entry, listOf(entry, objects));
  }

  async canAll(permissions: readonly string[], ...rest: unknown[]): Promise<boolean> {
    const { evaluator } = this;
    const { caller } = evaluator.check;
    const entries = checkList(permissions, "permissions").map((name) => this.entry(name));
    if (entries.length === 0) throw invalid("Cannot check an empty list of permissions");
    for (const entry of entries) {
      const subject = this.#subjectIn(entry, rest);
      if (!await evaluator.check.under(caller, () => this.#can(evaluator, entry, subject))) {
        return false;
      }
    }
    return true;
  }

  async assert(permission: string, ...rest: unknown[]): Promise<void> {
    const answer = this.denial(permission, ...rest);
    if (!answer) return;
    const { listener } = this;
    listener?.asserting(answer);
    const denial = await answer;
    if (!denial) return;
    const error = new PermissionDenied(denial.reason, denial);
    await listener?.assertFailed(error, rest[0] as Subject | undefined);
    throw error;
  }

  async explain(permission: string, ...rest: unknown[]): Promise<Explanation> {
    const entry = this.entry(permission);
    return await this.#explain(this.evaluator, entry, this.#subjectIn(entry, rest));
  }

  /** The explanation of a denial, or undefined for an allow, which then costs no words. */
  denial(permission: string, ...rest: unknown[]): Promise<Explanation | undefined> | undefined {
    const { evaluator } = this;
    const entry = this.entry(permission);
    const subject = this.#subjectIn(entry, rest);
    const finish = (outcome: Outcome) =>
      this.#answer(evaluator, entry, subject, outcome)
        ? undefined
        : account(evaluator, entry, subject, false).explanation;
    const outcome = evaluator.decide(entry, subject);
    if (outcome !== YES) return this.#settle(evaluator, entry, subject, outcome, finish);
    finish(outcome);
  }

  async permissions(resource: string, ...rest: unknown[]): Promise<string[]> {
    const { evaluator } = this;
    const { resources } = evaluator.engine.definition;
    const { actions } = lookUp(resources, resource, "list the permissions of", "resource");
    const options: PermissionsOptions = rest[1] ?? {};
    checkKeys(options, ["through"], "list permissions");
    const { through } = options;
    if (through !== undefined && through !== "user" && through !== "group") {
      throw invalid(`Invalid through ${show(through)}: expected "user" or "group"`);
    }
    const names = await Promise.all(actions.map(async (action) => {
      const entry = this.entry(`${resource}.${action}`);
      const subject = this.#subjectIn(entry, rest);
      if (!await this.#can(evaluator, entry, subject)) return [];
      const half = through && entry.halves[through];
      if (!half) return [entry.name];
      const narrowed = { ...entry, rule: half };
      const outcome = evaluator.decide(narrowed, subject);
      return await this.#settle(evaluator, narrowed, subject, outcome, Boolean) ? [entry.name] : [];
    }));
    return names.flat();
  }

  async filter(
    permission: string,
    objects: Iterable<unknown>,
    extra?: unknown,
  ): Promise<Subject[]> {
    refuseField(permission, extra);
    const entry = this.entry(permission);
    const subjects = listOf(entry, objects);
    const { evaluator } = this;
    evaluator.known.refresh();
    const allowed = await Promise.all(
      subjects.map(async (subject) =>
        evaluator.shortcut(entry, subject) ??
          await this.#can(evaluator, entry, this.#asChecked(entry, subject))
      ),
    );
    return subjects.filter((_, index) => allowed[index]);
  }

  condition(permission: string, extra?: unknown): Promise<ConditionNode> {
    return refuseAsParameter(this.#condition(permission, extra), NOT_AWAITED);
  }

  async #condition(permission: string, extra: unknown): Promise<ConditionNode> {
    if (typeof extra === "string") refuseField(permission, extra);
    const entry = this.entry(permission);
    const { evaluator } = this;
    const { definition, loadMany, rows } = evaluator.engine;
    if (rows && !rows.tables) await evaluator.known.learnTables();
    evaluator.known.refresh();
    const condition = { ...await conditionFor(evaluator, entry) };
    makers.set(condition, this);
    rememberLoaders(condition, { definition, loadMany, rows, source: this });
    if (rows) setOrigin(condition, { resource: entry.resource.name, tables: rows.tables! });
    return condition;
  }

  clearCache(): void {
    this.evaluator = new Evaluator(this.engine, this.user, this);
  }

  entry(permission: string): PermissionEntry {
    return lookUp(this.engine.definition.permissions, permission, "check");
  }

  loaderFor(resource: string): RowLoader | undefined {
    return loaderIn(this.engine.loadMany, resource) ?? this.fallbackLoaders?.loaderFor(resource);
  }

  contextFor(evaluator: Evaluator, run: Run, withGroups: boolean): object {
    const nested =
      <T>(check: (entry: PermissionEntry, subject: Subject | undefined) => Promise<T>) =>
      async (permission: string, ...rest: unknown[]): Promise<T> => {
        const entry = this.entry(permission);
        const subject = this.#subjectIn(entry, rest);
        checkNesting(permission, subject?.[entry.resource.id], run);
        return await evaluator.check.under(run, () => check(entry, subject));
      };
    return {
      user: evaluator.user,
      can: nested((entry, subject) => this.#can(evaluator, entry, subject)),
      explain: nested((entry, subject) => this.#explain(evaluator, entry, subject)),
      log: (...lines: LogArguments) => void run.lines.push(...toLines(lines)),
      get groups() {
        if (withGroups) return evaluator.known.grants?.groups ?? [];
        throw new PosternError(
          "rule",
          `Cannot check ${show(run.permission)}: only the "group" half of a rule gets groups`,
        );
      },
    };
  }

  #can(
    evaluator: Evaluator,
    entry: PermissionEntry,
    subject: Subject | undefined,
  ): Promise<boolean> {
    const outcome = evaluator.decide(entry, subject);
    if (outcome > YES) return this.#canLater(evaluator, entry, subject, outcome);
    return this.#answer(evaluator, entry, subject, outcome) ? ALLOWED : DENIED;
  }

  // Apart from `#can`, whose variables this closure would otherwise put on the heap.
  #canLater(
    evaluator: Evaluator,
    entry: PermissionEntry,
    subject: Subject | undefined,
    outcome: Outcome,
  ): Promise<boolean> {
    const finish = (outcome: Outcome) => this.#answer(evaluator, entry, subject, outcome);
    return this.#settle(evaluator, entry, subject, outcome, finish);
  }

  #explain(evaluator: Evaluator, entry: PermissionEntry, subject?: Subject): Promise<Explanation> {
    const nested = evaluator.check.caller !== undefined;
    const finish = (outcome: Outcome) =>
      account(evaluator, entry, subject, this.#answer(evaluator, entry, subject, outcome), nested)
        .explanation;
    return this.#settle(evaluator, entry, subject, evaluator.decide(entry, subject), finish);
  }

  /** Waits and decides again until there is an answer, which `finish` sees in the same turn. */
  async #settle<T>(
    evaluator: Evaluator,
    entry: PermissionEntry,
    subject: Subject | undefined,
    outcome: Outcome,
    finish: (outcome: Outcome) => T,
  ): Promise<T> {
    const { caller } = evaluator.check;
    while (outcome > YES) {
      const { progress } = evaluator.check;
      await evaluator.known.fetchLacking(outcome);
      outcome = evaluator.check.under(caller, () => evaluator.decide(entry, subject, progress));
    }
    return finish(outcome);
  }

  #answer(
    evaluator: Evaluator,
    entry: PermissionEntry,
    subject: Subject | undefined,
    outcome: Outcome,
  ): boolean {
    const allowed = outcome === YES;
    if (evaluator.engine.definition.logVerbosity > 0) {
      writeAutoLog(
        this.logs,
        evaluator,
        entry,
        subject,
        account(evaluator, entry, subject, allowed),
      );
    }
    return allowed;
  }
}
