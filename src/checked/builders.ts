/*
 * The handle's `insert`, `update` and `delete`. They only note what they are told, since Drizzle's
 * own builders make their SQL too early for it to be judged.
 */
import type { SQL } from "drizzle-orm";
import { an, invalid, isRecord, show } from "../support/mod.ts";
import type { Conflict, Values } from "./drizzle.ts";
import type { CheckedTable } from "./tables.ts";

/** One statement, as the app asked for it. */
export interface Write {
  readonly kind: "insert" | "update" | "delete";
  readonly target: CheckedTable;
  rows?: readonly Values[];
  set?: Values;
  where?: SQL;
  returning?: Values;
  /** It is an upsert if this has `set`. */
  conflict?: Conflict;
  overrides?: boolean;
}

const JOINS = "put a subquery in where()";
const LIMITS = "put a subquery with that order and limit in where()";
const EMBEDDING = "await it by itself";

/** The members of Drizzle's builders that cannot be checked, with what to write instead. */
const REFUSED_IN_WRITES: Readonly<Record<string, string>> = {
  select: "read the rows, and insert them with values()",
  prepare: "a write is judged by its values, so build it each time",
  from: JOINS,
  leftJoin: JOINS,
  rightJoin: JOINS,
  innerJoin: JOINS,
  fullJoin: JOINS,
  orderBy: LIMITS,
  limit: LIMITS,
  getSQL: EMBEDDING,
  getSelectedFields: EMBEDDING,
  toSQL: "its SQL depends on the rows that it finds; give Drizzle a logger to see it",
  _prepare: "pass it to the handle's own batch()",
  values: "use returning(), and await the query",
  comment: "leave it out",
  setToken: "leave it out",
};

const writes = new WeakMap<object, Write>();

export function writeOf(query: unknown): Write | undefined {
  return writes.get(Object(query));
}

/** A copy, so that what is judged is what is written. Drizzle too ignores what is no column. */
function valuesFor({ columns, resource }: CheckedTable, given: unknown): Values {
  if (!isRecord(given) || Symbol.iterator in given) {
    throw invalid(
      `Cannot write ${an(resource.name)}: expected an object of fields, got ${show(given)}`,
    );
  }
  return Object.fromEntries(
    Object.entries(given).filter(([field, value]) =>
      value !== undefined && Object.hasOwn(columns, field)
    ),
  );
}

/** What each method notes, by the kind of statement that has it. */
function settersOf(write: Write): Record<string, (given: never) => void> {
  const { target } = write;
  const shared = {
    returning: (fields: Values = target.columns) => write.returning = fields,
    $dynamic() {},
  };
  const where = (test: SQL | undefined) => write.where = test;
  const onConflict = (conflict: Conflict) => {
    if (write.conflict) throw invalid("Cannot check two conflict clauses: use one");
    write.conflict = conflict;
  };
  if (write.kind === "delete") return { ...shared, where };
  if (write.kind === "update") {
    return { ...shared, where, set: (set: Values) => write.set = valuesFor(target, set) };
  }
  return {
    ...shared,
    values: (rows: unknown) => write.rows = [rows].flat().map((row) => valuesFor(target, row)),
    overridingSystemValue: () => write.overrides = true,
    onConflictDoNothing: ({ target, where }: Conflict = {}) => onConflict({ target, where }),
    onConflictDoUpdate: ({ where, setWhere = where, ...rest }: Conflict) =>
      onConflict({ ...rest, setWhere, set: valuesFor(target, rest.set) }),
  };
}

/** `run` gives the rows of `returning` or, without that, the driver's result. */
export function builderOf(write: Write, run: (write: Write) => Promise<unknown>): object {
  const execute = () => run({ ...write });
  const rows = async () => write.returning ? await execute() as unknown[] : (await execute(), []);
  const members: Record<string, unknown> = {
    execute,
    then: (...handlers: never[]) => execute().then(...handlers),
    catch: (handler: never) => execute().catch(handler),
    finally: (handler: never) => execute().finally(handler),
    run: () => run({ ...write, returning: undefined }),
    all: rows,
    get: async () => (await rows())[0],
  };
  for (const [name, note] of Object.entries(settersOf(write))) {
    members[name] = (given: never) => (note(given), members);
  }
  for (const [name, advice] of Object.entries(REFUSED_IN_WRITES)) {
    members[name] ??= () => {
      throw invalid(`Cannot check ${write.kind}(…).${name}(): ${advice}`);
    };
  }
  writes.set(members, write);
  return members;
}
