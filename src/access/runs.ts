import { type Compiled, NO, type Outcome, WAITING, YES } from "../policy/compile.ts";
import { isThenable, PosternError, show } from "../policy/errors.ts";
import type { Subject } from "../policy/fields.ts";
import type { Line } from "./logbook.ts";
import { PermissionDenied } from "./permission_denied.ts";

const MAX_DEPTH = 64;

/** One call of one callback on one object. */
export interface Run {
  readonly permission: string;
  readonly objectId: unknown;
  readonly caller: Run | undefined;
  readonly depth: number;
  readonly lines: Line[];
  /** The runs that its nested checks started or joined. */
  readonly waitsOn: Set<Run>;
  outcome: Outcome;
  /** Undefined until the callback has returned a promise. */
  finished?: Promise<void>;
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

/** Refuses a nested check that would go too deep, or round a cycle of freshly loaded objects. */
export function checkNesting(permission: string, objectId: unknown, caller: Run): void {
  if (caller.depth > MAX_DEPTH) {
    throw ruleError(permission, `nested checks are over the limit of ${MAX_DEPTH} deep`);
  }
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

  find(leaf: Compiled, object: Subject): Run | undefined {
    return this.#runs.get(object)?.get(leaf);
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
    const run: Run = {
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
        runs.delete(leaf);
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
      result = call(run);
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
