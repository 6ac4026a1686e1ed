/* A client of each SQL database that takes its queries as text, and prepares each once. */
import { DatabaseSync, type StatementSync } from "node:sqlite";
import postgres from "postgres";
import type { Condition, RowSource } from "@postern/authz";
import { postgresRows, toSqlText } from "@postern/authz/postgres";
import * as sqlite from "@postern/authz/sqlite";
import type { Among } from "./apps/app.ts";

export interface Text {
  readonly text: string;
  readonly values: readonly (string | number)[];
}

export interface TextClient {
  /** The ways to write a subquery by hand. */
  readonly forms: Readonly<Record<string, Among>>;
  rows(names: Readonly<Record<string, string>>): RowSource;
  textOf(condition: Condition<never, never, never>): Text;
  run(query: Text): unknown;
  close(): unknown;
}

const IN: Among = (column, query) => `${column} in (${query})`;

export function postgresText(url: string): TextClient {
  const sql = postgres(url, { max: 1, onnotice() {} });
  return {
    forms: {
      "`= any(array(…))`": (column, query) => `${column} = any(array(${query}))`,
      "`in`": IN,
    },
    rows: (names) => postgresRows(sql, names),
    textOf: (condition) => toSqlText(condition),
    run: ({ text, values }) => sql.unsafe(text, [...values], { prepare: true }),
    close: () => sql.end(),
  };
}

export function sqliteText(path: string): TextClient {
  const db = new DatabaseSync(path);
  db.exec("pragma cache_size = -1000000");
  const prepared = new Map<string, StatementSync>();
  return {
    forms: { "`in`": IN },
    rows: (names) => sqlite.sqliteRows(db, names),
    textOf: (condition) => sqlite.toSqlText(condition),
    run({ text, values }) {
      if (!prepared.has(text)) prepared.set(text, db.prepare(text.replaceAll("$1", "?1")));
      return prepared.get(text)!.all(...values);
    },
    close: () => db.close(),
  };
}
