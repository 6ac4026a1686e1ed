/* The interface behind `rows`: the app's own tables, as far as a policy needs to read them. */
import type { Definition, Filter, Tables } from "../policy/mod.ts";
import type { Row } from "./table.ts";

/** The rows of one resource in which a field holds one of some ids. */
export interface Fetch {
  /** What later fetches call it. */
  readonly name: string;
  readonly resource: string;
  readonly field: string;
  readonly ids: readonly string[];
  /** More ids: those in a field of the rows that another fetch has found. */
  readonly from: readonly { readonly fetch: string; readonly field: string }[];
  /** What the rows must pass besides. */
  readonly only?: Filter;
  /** Takes every row, whatever `field` holds. */
  readonly all?: true;
  /** One of these fields has the text in it, in either case. A source may give other rows too. */
  readonly containing?: { readonly fields: readonly string[]; readonly text: string };
  /**
   * With `limit`: the first rows by the folded id in this field, among those where it is `id` or
   * later. A source that cannot order the column gives them all.
   */
  readonly onward?: { readonly field: string; readonly id: string };
  /** A source that has to pay for each row stops after so many. */
  readonly limit?: number;
}

/**
 * Fetches in stages. One takes ids from earlier stages, and may take them from its own, as folders
 * inside folders do.
 */
export type FetchPlan = readonly (readonly Fetch[])[];

/** What each fetch found, in the plan's order. */
export type Fetched = Row[][];

/** The app's tables, with the fields of one policy. */
export interface OpenRows {
  /** Undefined until `learn` has resolved, unless it takes no I/O to tell. */
  known(): Tables | undefined;
  learn(): Promise<Tables>;
  /** Runs a whole plan as one statement. */
  read(plan: FetchPlan): Fetched | Promise<Fetched>;
}

export interface RowBackend {
  readonly resources: readonly string[];
  /** Whether it answers at once and for nothing, so that each check can read afresh. */
  readonly isLive?: boolean;
  open(definition: Definition): OpenRows;
}

/** The app's own tables: `drizzleRows`, `postgresRows`, `sqliteRows` or `memoryRows`. */
export interface RowSource {
  /** Internal: it may change in any release. */
  readonly "~rows": unknown;
}

/** What a condition from an authz with `rows` knows. It stays plain data, so this is kept beside it. */
export interface Origin {
  /** The resource that it lists. */
  readonly resource: string;
  readonly tables: Tables;
}

const origins = new WeakMap<object, Origin>();

export function setOrigin(condition: object, origin: Origin): void {
  origins.set(condition, origin);
}

/** That of a condition, or of the first part of it that has one. */
export function originOf(condition: unknown): Origin | undefined {
  const parts = [Object(condition).of ?? []].flat();
  return origins.get(Object(condition)) ?? parts.map(originOf).find(Boolean);
}
