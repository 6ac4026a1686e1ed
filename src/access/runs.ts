import {
  type Compiled,
  NO,
  type Outcome,
  type Subject,
  type User,
  WAITING,
  YES,
} from "../policy/mod.ts";
import {
  type AsyncContext,
  createAsyncContext,
  isThenable,
  looksTheSame,
  PosternError,
  show,
  type Snapshot,
  snapshotOf,
} from "../support/mod.ts";
import type { Line } from "./logbook.ts";
import { PermissionDenied } from "./permission_denied.ts";

const MAX_DEPTH = 64;

/** One call of one callback on one object. */
export interface Run {
  readonly leaf: Compiled;
  readonly object: Subject;
  /** The object and the user as they were when it began. */
  readonly saw: readonly [object: Snapshot, user: Snapshot];
  readonly permission: string;
  readonly objectId: unknown;
  readonly caller: Run | undefined;
  readonly depth: number;
  readonly lines: Line[];
  /** The runs that its nested checks started or joined. */
  readonly waitsOn: Set<Run>;
  outcome: Outcome;
  failure?: { readonly error: unknown };
  /** Undefined until the callback has returned a promise. */
  finished?: Promise<void>;
}

let ambient: AsyncContext<Run> | undefined;

/** The unfinished callback whose code is running, even if it asks through `access` after an await. */
export function runningCallback(): Run | undefined {
  const run = ambient?.getStore();
  return run?.outcome === WAITING ? run : undefined;
}

function ruleError(permission: string, cause: string): PosternError {
  return new PosternError("rule", `Cannot check ${show(permission)}: ${cause}`);
}

function cycleError(permission: string, caller: Run | undefined): PosternError {
  const chain = [permission];
  for (let run = caller; run && chain.length < 8; run = run.caller) chain.unshift(run.permission);
  return ruleError(permission, `nested checks form a cycle (${chain.join(" → ")})`);
}

function leadsTo(from: Run, to: Run): boolean {
  const seen = new Set([from]);
  for (const run of seen) {
    if (run === to) return true;
    for (const next of run.waitsOn) if (next.outcome === WAITING) seen.add(next);
  }
  return false;
}

function checkDepth(permission: string, caller: Run | undefined): void {
  if (caller && caller.depth > MAX_DEPTH) {
    throw ruleError(permission, `nested checks are over the limit of ${MAX_DEPTH} deep`);
  }
}

/** Refuses a nested check that would go too deep, or round a cycle of freshly loaded objects. */
export function checkNesting(permission: string, objectId: unknown, caller: Run): void {
  checkDepth(permission, caller);
  if (objectId === undefined || objectId === null) return;
  // A rule may ask once about a changed copy of its object; a third round is a cycle.
  let rounds = 0;
  for (let run: Run | undefined = caller; run; run = run.caller) {
    if (run.permission === permission && run.objectId === objectId) rounds++;
  }
  if (rounds > 1) throw cycleError(permission, caller);
}

/** The callback results of one access, by callback and object identity. Failures are not kept. */
export class Runs {
  readonly #runs = new WeakMap<Subject, Map<Compiled, Run>>();

  readonly #user: User;

  constructor(user: User) {
    this.#user = user;
  }

  /** An earlier run, if the object and the user are still as it saw them. */
  find(leaf: Compiled, object: Subject, caller: Run | undefined): Run | undefined {
    const run = this.#runs.get(object)?.get(leaf);
    if (!run) return undefined;
    const [before, user] = run.saw;
    // What cannot be seen may have changed, unless the check is part of the one that is running.
    if (!before.whole && !(caller && run.outcome === WAITING)) return undefined;
    return looksTheSame(before, snapshotOf(object)) && looksTheSame(user, snapshotOf(this.#user))
      ? run
      : undefined;
  }

  /** Notes that `caller` waits for an unfinished run, unless the two would wait for each other. */
  join(run: Run, caller: Run | undefined): void {
    if (!run.finished || (caller && leadsTo(run, caller))) throw cycleError(run.permission, caller);
    caller?.waitsOn.add(run);
  }

  start(
    leaf: Compiled,
    object: Subject,
    objectId: unknown,
    caller: Run | undefined,
    call: (run: Run) => unknown,
  ): Run {
    const { permission } = leaf.place;
    checkDepth(permission, caller);
    const run: Run = {
      leaf,
      object,
      saw: [snapshotOf(object), snapshotOf(this.#user)],
      permission,
      objectId,
      caller,
      depth: (caller?.depth ?? 0) + 1,
      lines: [],
      waitsOn: new Set(),
      outcome: WAITING,
    };
    const runs = this.#runs.get(object) ?? new Map<Compiled, Run>();
    this.#runs.set(object, runs.set(leaf, run));
    caller?.waitsOn.add(run);

    const fail = (error: unknown): void => {
      run.outcome = NO;
      if (!(error instanceof PermissionDenied)) {
        run.failure = { error };
        if (runs.get(leaf) === run) runs.delete(leaf);
        throw error;
      }
      if (error.reason) run.lines.push({ text: error.reason, tag: undefined });
    };
    const finish = (result: unknown): void => {
      if (typeof result === "boolean") run.outcome = result ? YES : NO;
      else fail(ruleError(permission, `its rule returned ${show(result)}, not true or false`));
    };

    let result: unknown;
    try {
      result = (ambient ??= createAsyncContext()).run(run, () => call(run));
    } catch (error) {
      fail(error);
      return run;
    }
    if (isThenable(result)) {
      run.finished = Promise.resolve(result).then(finish, fail);
      // `canSync` starts a run and then waits for nothing.
      run.finished.catch(() => {});
    } else {
      finish(result);
    }
    return run;
  }
}
