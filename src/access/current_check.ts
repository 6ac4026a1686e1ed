import type { ObjectNode } from "../directory/mod.ts";
import type { Compiled, ObjectKey, Subject } from "../policy/mod.ts";
import { Progress } from "./progress.ts";
import type { Run } from "./runs.ts";

/** The check that is being evaluated. An evaluation is synchronous, so there is one at a time. */
export class CurrentCheck {
  /** The callback on whose behalf it is evaluated, if any. */
  caller: Run | undefined = undefined;
  /** What it has used and lacked. It stays until the next evaluation begins. */
  progress: Progress | undefined = undefined;
  /** Set while an explanation goes over a finished check, so that no callback starts. */
  retelling = false;
  /** Set for one that judges taking access away, and beneath a `not`: closing never lifts a block. */
  ignoresClosed = false;

  /** `progress` is from the previous evaluation of the same check. */
  begin(progress: Progress | undefined): void {
    this.progress = progress;
    progress?.restart();
  }

  /** Its progress, for noting something in. */
  get notes(): Progress {
    return this.progress ??= new Progress();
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

  /** The store has not been read, or not for this object. */
  lackGrants(object?: ObjectKey): undefined {
    const wanted = this.notes.grants ??= [];
    if (object) wanted.push(object);
  }

  /** The row has not been loaded. Unless the answer `surely` depends on it, the store is read first. */
  lackRow(node: ObjectNode, surely: boolean): void {
    (surely ? this.notes.rows : this.notes.possibleRows).push(node);
  }

  /** The rows that give roles on this object have not been read. */
  lackRoleRows(node: ObjectNode): void {
    this.notes.roleRows.push(node);
  }

  /** How many rows this evaluation has asked for. */
  get rowsWanted(): number {
    return this.progress === undefined ? 0 : this.progress.rows.length;
  }

  /** Notes that the answer may not depend on the rows asked for since `rowsWanted` was `count`. */
  mayNotNeedRows(count: number): void {
    if (this.rowsWanted > count) this.notes.possibleRows.push(...this.notes.rows.splice(count));
  }

  runOf(leaf: Compiled, object: Subject): Run | undefined {
    return this.progress?.runs.find((run) => run.leaf === leaf && run.object === object);
  }
}
