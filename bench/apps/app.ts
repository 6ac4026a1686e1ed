import type { AnyPolicy } from "@postern/authz";
import type { AppTables } from "../bulk.ts";
import { uuid } from "../workload.ts";

/** Writes "the column is among what the query selects", in one of the ways that a database has. */
export type Among = (column: string, query: string) => string;

/** An app that keeps its roles in its own rows, and one of its lists. */
export interface App {
  readonly name: string;
  readonly policy: AnyPolicy;
  readonly tables: AppTables;
  /** By resource: its table. */
  readonly names: Readonly<Record<string, string>>;
  readonly listed: string;
  /** The ids of some users who all see about as much. */
  readonly users: readonly string[];
  /** The rows that the user `$1` may view. It may trust that the links of a row agree. */
  byHand(among: Among): string;
}

export const userId = (user: number): string => uuid(1, user);
