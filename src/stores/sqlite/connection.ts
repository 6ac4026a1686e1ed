import { storeError } from "../../storage/mod.ts";
import { invalid, messageOf, PosternError } from "../../support/mod.ts";
import type { LocalClient } from "./driver.ts";
import type { Bound, Statement } from "./statement.ts";

interface Compiled {
  /** better-sqlite3 refuses `all` for a statement that has no rows. */
  readonly reader?: boolean;
  all(values?: object): { readonly v: string }[];
  run(values?: object): unknown;
}

/** A transaction of `withTransaction`'s. */
export interface OpenTransaction {
  readonly connection: Connection;
  readonly ended: Promise<void>;
  /** Throws once it has ended. */
  check(): void;
}

const MAX_COMPILED = 200;
const QUOTED_OR_PARAMETER = /"[^"]*"|'[^']*'|`[^`]*`|\?(\d+)/g;

export function isBusy(error: unknown): boolean {
  return /database is locked/.test(messageOf(error));
}

/** Binds a value and reads it back, since a connection that cannot may fail at neither. */
function probe(db: LocalClient): void {
  const unbound = () =>
    invalid(
      "Cannot use this SQLite connection: it does not bind parameters by their bare names, so " +
        "nothing would be stored. Upgrade Bun, or open bun:sqlite with { strict: true }; " +
        "on node:sqlite leave allowBareNamedParameters on",
    );
  let rows: { readonly v: string }[] | undefined;
  try {
    rows = (db.prepare("select :p1 as v") as Partial<Compiled>).all?.({ p1: "probe" });
  } catch (error) {
    throw /named parameter/.test(messageOf(error)) ? unbound() : error;
  }
  if (!Array.isArray(rows)) {
    throw invalid(
      "Cannot use this SQLite connection: its statements do not return their rows at once. " +
        "Use node:sqlite, better-sqlite3 or bun:sqlite",
    );
  }
  if (rows[0]?.v === null) throw unbound();
  if (rows[0]?.v !== "probe") {
    throw invalid(
      "Cannot use this SQLite connection: its rows are not objects. Open it without returnArrays",
    );
  }
}

/** A synchronous connection, which the app shares. There is one of these for each. */
export class Connection {
  static readonly #all = new WeakMap<LocalClient, Connection>();
  readonly #db: LocalClient & { inTransaction?: boolean; isTransaction?: boolean };
  readonly #compiled = new Map<string, Compiled>();
  #works = false;
  open: OpenTransaction | undefined;

  private constructor(db: LocalClient) {
    this.#db = db;
    try {
      this.#check();
    } catch (error) {
      // One that is not open yet is checked at its first statement.
      if (error instanceof PosternError) throw error;
    }
  }

  #check(): void {
    if (!this.#works) probe(this.#db);
    this.#works = true;
  }

  static of(db: LocalClient): Connection {
    return Connection.#all.get(db) ?? Connection.#all.set(db, new Connection(db)).get(db)!;
  }

  /** Undefined on the first releases of `node:sqlite`, which do not tell. */
  get inTransaction(): boolean | undefined {
    return this.#db.inTransaction ?? this.#db.isTransaction;
  }

  run(statement: Statement): string[] {
    return this.rowsOf(statement).map(({ v }) => v);
  }

  rowsOf({ text, values }: Statement): { readonly v: string }[] {
    let compiled = this.#compiled.get(text);
    if (!compiled) {
      this.#check();
      if (this.#compiled.size === MAX_COMPILED) this.#compiled.clear();
      // The drivers agree on how to bind named parameters, but not numbered ones.
      const named = text.replace(QUOTED_OR_PARAMETER, (all, at) => at ? `:p${at}` : all);
      this.#compiled.set(text, compiled = this.#db.prepare(named) as Compiled);
    }
    const bound: Record<string, Bound> = {};
    values.forEach((value, index) => bound[`p${index + 1}`] = value);
    if (compiled.reader !== false) return compiled.all(bound);
    compiled.run(bound);
    return [];
  }

  exec(text: string): string[] {
    return this.run({ text, values: [] });
  }

  /** Takes the write lock at once: a reader that asks for it later cannot wait for it. */
  begin(): void {
    try {
      this.exec("begin immediate");
    } catch (error) {
      if (!this.inTransaction && !/within a transaction/.test(`${error}`)) throw error;
      throw storeError(
        "Cannot write: the connection is inside a transaction that Postern did not begin, and " +
          "that may be another request's. Use withTransaction",
      );
    }
  }

  /** Undoes what SQLite has not undone by itself, as it does after some errors. */
  undo(...steps: string[]): void {
    try {
      for (const step of steps) this.exec(step);
    } catch (error) {
      if (this.inTransaction) throw error;
    }
  }

  /** Runs statements under a savepoint, which outside a transaction is one. */
  nested(statements: readonly Statement[]): string[][] {
    if (statements.length === 1) return [this.run(statements[0]!)];
    this.exec("savepoint postern");
    return this.#finish(statements, "release postern", ["rollback to postern", "release postern"]);
  }

  /** Runs statements in a transaction of their own. */
  alone(statements: readonly Statement[]): string[][] {
    this.begin();
    return this.#finish(statements, "commit", ["rollback"]);
  }

  #finish(statements: readonly Statement[], end: string, undo: string[]): string[][] {
    try {
      const rows = statements.map((one) => this.run(one));
      this.exec(end);
      return rows;
    } catch (error) {
      this.undo(...undo);
      throw error;
    }
  }
}
