import type { ObjectNode } from "../directory/mod.ts";
import type { ObjectKey } from "../policy/mod.ts";
import type { Recursion } from "./recursion.ts";
import type { Run } from "./runs.ts";

/** What one check has used, and what its latest evaluation lacked. Most checks never need one. */
export class Progress {
  /** The callback runs that the check rests on. They stand until it ends. */
  readonly runs: Run[] = [];
  awaited: Run | undefined;
  /** Undefined if it lacked nothing from the store; otherwise the objects whose grants it lacked. */
  grants: ObjectKey[] | undefined;
  /** The rows that the answer depends on. */
  rows: ObjectNode[] = [];
  /** The rows that it may come to depend on. */
  possibleRows: ObjectNode[] = [];
  /** The objects on which it lacked the roles that rows give. */
  roleRows: ObjectNode[] = [];
  /** One for evaluations that heed closed objects, and one for those that do not. */
  recursions: Recursion[] = [];
  /** Whether it lacked the types of the app's tables. */
  tables = false;

  restart(): void {
    this.awaited = this.grants = undefined;
    if (this.recursions.length > 0) this.recursions = [];
    if (this.roleRows.length > 0) this.roleRows = [];
    this.tables = false;
    if (this.rows.length > 0) this.rows = [];
    if (this.possibleRows.length > 0) this.possibleRows = [];
  }
}
