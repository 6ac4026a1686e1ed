/* What the checked database needs of Postgres's store or of SQLite's, whichever it is on. */
import type { Column } from "drizzle-orm";
import { pgTable, text as pgText } from "drizzle-orm/pg-core";
import { sqliteTable, text as sqliteText } from "drizzle-orm/sqlite-core";
import * as postgres from "../postgres/internal.ts";
import * as sqlite from "../sqlite/internal.ts";
import type { Dialect, Fragment } from "../../sql/mod.ts";
import type { Backend, Watcher } from "../../storage/mod.ts";
import type { DrizzleStoreOptions } from "./drizzle_store.ts";

export interface Kind {
  readonly dialect: Dialect;
  /** The statement, with no more parameters than the database takes. */
  fitted(statement: Fragment): Fragment;
  /** For a value that is text, and no column of the app's. */
  readonly textColumn: Column;
  /** Undefined unless the store is of this kind. */
  optionsOf(store: Backend): DrizzleStoreOptions | undefined;
  watched(store: Backend, watcher: Watcher): Backend;
}

let kinds: readonly [Kind, Kind] | undefined;

export function kindOf(isPostgres: boolean): Kind {
  kinds ??= [{
    dialect: sqlite.SQLITE,
    fitted: sqlite.withinLimit,
    textColumn: sqliteTable("any", { text: sqliteText("text") }).text,
    optionsOf: sqlite.optionsOf,
    watched: sqlite.watched,
  }, {
    dialect: postgres.POSTGRES,
    fitted: (statement) => statement,
    textColumn: pgTable("any", { text: pgText("text") }).text,
    optionsOf: postgres.optionsOf,
    watched: postgres.watched,
  }];
  return kinds[+isPostgres]!;
}
