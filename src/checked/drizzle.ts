/* As much of Drizzle's builders as the handle uses, which Postgres's and SQLite's have alike. */
import type { Column, SQL, Table } from "drizzle-orm";

export type Values = Readonly<Record<string, unknown>>;

export interface Conflict {
  readonly target?: Column | Column[];
  readonly set?: Values;
  readonly where?: SQL;
  readonly targetWhere?: SQL;
  readonly setWhere?: SQL;
}

export interface Builder extends PromiseLike<Values[]> {
  from(source: Table | SQL): Builder;
  where(test: SQL): Builder;
  orderBy(...columns: Column[]): Builder;
  limit(count: number): Builder;
  for(strength: string): Builder;
  overridingSystemValue(): Builder;
  values(rows: readonly Values[]): Builder;
  set(values: Values): Builder;
  onConflictDoNothing(conflict: Conflict): Builder;
  onConflictDoUpdate(conflict: Conflict): Builder;
  returning(selection: Values): Builder;
}

export interface Builders {
  readonly query: object;
  /** Before 1.0. */
  readonly $cache?: { invalidate(what: { tables: Table[] }): Promise<void> };
  select(selection: Values): Builder;
  insert(table: Table): Builder;
  update(table: Table): Builder;
  delete(table: Table): Builder;
  with(...queries: never[]): Builders;
  execute(query: SQL): PromiseLike<unknown>;
  setTransaction(config: object): PromiseLike<unknown>;
}
