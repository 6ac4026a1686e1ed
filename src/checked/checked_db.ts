import { TransactionRollbackError } from "drizzle-orm";
import { type Access, UntypedAccess } from "../access/mod.ts";
import type { AnyPolicy } from "../policy/mod.ts";
import { ROW_WRITERS } from "../storage/mod.ts";
import {
  type DrizzleDatabase,
  drizzleRowsOf,
  type DrizzleTable,
  gated,
  JOINED,
  openDatabase,
  primaryOf,
} from "../stores/drizzle/internal.ts";
import { checkKeys, checkList, invalid, show } from "../support/mod.ts";
import { awaitedOnly } from "./awaited_only.ts";
import { builderOf, type Write, writeOf } from "./builders.ts";
import { commit } from "./commit.ts";
import type { Builders } from "./drizzle.ts";
import { recallReads } from "./recall.ts";
import { rowWriterOf, type Writes } from "./row_writer.ts";
import { Site } from "./site.ts";
import { Tables } from "./tables.ts";
import { gateAt } from "./visible.ts";

/** Options of {@linkcode checkedDb}. */
export interface CheckedDbOptions {
  /** Tables outside the policy, which every user may read whole and nobody may write. */
  readonly open?: readonly DrizzleTable[];
  /** Allows an update after which the user may no longer change the row. Use it for that one write. */
  readonly handOver?: boolean;
}

type Members = Record<string, unknown>;

/** They make queries that run through the gate, or that cannot run by themselves. */
const READS: readonly string[] = [
  "select",
  "selectDistinct",
  "selectDistinctOn",
  "$count",
  "$with",
  "execute",
  "run",
  "all",
  "get",
  "values",
];

const PLAIN = "do the app's own work on the plain database";
/** The members of Drizzle's databases that cannot be checked, with what to write instead. */
export const REFUSED: Readonly<Record<string, string>> = {
  $client: PLAIN,
  $replica: "the handle reads the primary, which has seen every revocation",
  $replicas: "the handle reads the primary, which has seen every revocation",
  refreshMaterializedView: PLAIN,
  call: PLAIN,
  batch: "use transaction()",
  setTransaction: "pass its options to transaction()",
};

function readsOf(db: Builders, names: readonly string[]): Members {
  const source = db as unknown as Record<string, (...call: unknown[]) => unknown>;
  return Object.fromEntries(
    names.flatMap((name) =>
      name in source ? [[name, (...call: unknown[]) => source[name]!(...call)]] : []
    ),
  );
}

function writesAt(site: Site): Members {
  const start = (kind: Write["kind"]) => (table: DrizzleTable, ...columns: unknown[]) => {
    if (columns.length > 0) {
      throw invalid("Cannot check an insert with a list of columns: leave it out");
    }
    return builderOf(
      { kind, target: site.ground.tables.written(table, kind) },
      async (write) => (await site.enter((site) => commit(site, [{ write }])))[0],
    );
  };
  return { insert: start("insert"), update: start("update"), delete: start("delete") };
}

function transactionsAt(site: Site, given: object): Members {
  const { driver } = site.ground.opened;
  return {
    transaction: (work: (tx: unknown) => unknown, config?: object) =>
      site.enter((outer) => {
        if (driver === "d1") throw invalid("D1 has no transactions that span calls: use batch()");
        return outer.transaction(async (inner) => {
          if (config && inner.isPostgres) {
            await (inner.db as unknown as Builders).setTransaction(config);
          }
          return await work(handleAt(inner, given));
        });
      }).finally(() => site.ground.access.clearCache()),
    ...site.tx && {
      rollback(): never {
        throw new TransactionRollbackError();
      },
    },
    ...(driver === "d1" || driver === "libsql") && !site.tx && {
      batch: (queries: readonly never[]) =>
        site.enter((site) =>
          commit(
            site,
            checkList(queries, "queries").map((read) => {
              const write = writeOf(read);
              return write ? { write: { ...write } } : { read };
            }),
          )
        ),
    },
  };
}

function handleAt(site: Site, given: object): object {
  const db = gated<Builders>(
    primaryOf(given),
    (query, failure) => site.enter((site) => gateAt(site, false)(query, failure)),
  );
  const refuseWrite = () => {
    throw invalid("Cannot check a write that begins with with(): put the subquery in where()");
  };
  const members: Members = {
    ...readsOf(db, READS),
    ...writesAt(site),
    ...transactionsAt(site, given),
    with: (...queries: never[]) => ({
      ...readsOf(db.with(...queries), READS),
      insert: refuseWrite,
      update: refuseWrite,
      delete: refuseWrite,
    }),
    get query() {
      return db.query;
    },
    get $primary() {
      return handle;
    },
    get $cache() {
      return Reflect.get(given, "$cache");
    },
  };
  const known = new Proxy(members, {
    get(_, name) {
      const isDrizzles = typeof name === "string" && name in given && !(name in Object.prototype);
      if (name in members || !isDrizzles) return Reflect.get(members, name);
      throw invalid(`Cannot check ${show(name)} of a database: ${REFUSED[name] ?? PLAIN}`);
    },
  });
  const handle = site.db.resultKind === "sync" ? awaitedOnly(known) : known;
  return handle;
}

/**
 * A handle with the type of `db` that does only what this user may. Its tables hold the rows that
 * they may view, and each row that it writes is checked first. It needs `drizzleRows` on the same client.
 *
 * ```ts alone
 * import type { Access, AnyPolicy } from "@postern/authz";
 * import { checkedDb } from "@postern/authz/drizzle";
 * import { pgTable, serial } from "drizzle-orm/pg-core";
 * import type { PostgresJsDatabase } from "drizzle-orm/postgres-js";
 * declare const db: PostgresJsDatabase, access: Access<AnyPolicy>;
 *
 * const projects = pgTable("projects", { id: serial().primaryKey() });
 * await checkedDb(db, access).select().from(projects);
 * ```
 */
export function checkedDb<D extends DrizzleDatabase, P extends AnyPolicy>(
  db: D,
  access: Access<P>,
  options: CheckedDbOptions = {},
): D {
  checkKeys(options, ["open", "handOver"], "check a database");
  if (!(access instanceof UntypedAccess)) {
    throw invalid(
      `Cannot check a database for ${show(access)}: expected an access, from authz.for(user)`,
    );
  }
  const { definition, rows: appRows } = access.engine;
  const rows = appRows && drizzleRowsOf(appRows.source);
  if (!rows) {
    throw invalid('Cannot check a database: give createAuthz "rows" from drizzleRows(db, …)');
  }
  const given = primaryOf(db);
  const tx = JOINED.has(given) ? given : undefined;
  if (!tx && given.session.client !== rows.db.session.client) {
    throw invalid(
      "Cannot check a database on another client than that of drizzleRows. In place of a " +
        "transaction of Drizzle's own, use the handle's transaction(), or withTransaction",
    );
  }
  const opened = openDatabase(tx ? rows.db : given);
  const tables = new Tables(definition, rows, options.open ?? [], opened.isPostgres);
  const handOver = options.handOver === true;
  const site = new Site({ opened, access, tables, handOver, recalled: new Map() }, tx);
  if (opened.isPostgres && !tx) recallReads(site);
  const handle = handleAt(site, db);
  ROW_WRITERS.set(handle, rowWriterOf(handle as Writes, tables));
  return handle as D;
}
