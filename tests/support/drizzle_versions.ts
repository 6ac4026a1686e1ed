// One way to write a test for every version of Drizzle. Columns are named in snake case.
import * as orm from "drizzle-orm";
import * as pg from "drizzle-orm/pg-core";
import * as sqlite from "drizzle-orm/sqlite-core";
import { drizzleOnNodeSqlite } from "../../examples/saas/db/node_sqlite.ts";
import { drizzleOver, IS_DRIZZLE_1 } from "./drizzle_over.ts";

if (IS_DRIZZLE_1 !== "defineRelations" in orm) throw new Error("The wrong Drizzle was loaded");

const [newPg, newSqlite] = [pg, sqlite].map((core) => core.snakeCase);
export const pgTable = newPg?.table ?? pg.pgTable;
export const pgSchema = newPg?.schema ?? pg.pgSchema;
export const sqliteTable = newSqlite?.table ?? sqlite.sqliteTable;

export const snake = (field) => field.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

/** A column's name and type, for `create table`. */
export const declarationOf = (column) =>
  `"${column.keyAsName ? snake(column.name) : column.name}" ${column.getSQLType()}` +
  "[]".repeat(column.dimensions ?? 0);

/** The `where` of a relational query. `make` is given the table as the query names it. */
export const whereOf = (table, make) => IS_DRIZZLE_1 ? { RAW: make } : make(table);

function relationsOf(tables, parents) {
  const links = Object.entries(parents).flatMap(([child, fields]) =>
    Object.entries(fields).map(([parent, field]) => ({ child, parent, field }))
  );
  const linksOf = (name, one, many) =>
    Object.fromEntries([
      ...links.filter(({ child }) => child === name).map((link) => [link.parent, one(link)]),
      ...links.filter(({ parent }) => parent === name).map((
        link,
      ) => [`${link.child}s`, many(link)]),
    ]);
  const names = Object.keys(tables);
  if (IS_DRIZZLE_1) {
    const relations = Reflect.get(orm, "defineRelations")(
      tables,
      (r) =>
        Object.fromEntries(names.map((name) => [
          name,
          linksOf(
            name,
            ({ parent, field }) => r.one[parent]({ from: r[name][field], to: r[parent].id }),
            ({ child, field }) => r.many[child]({ from: r[name].id, to: r[child][field] }),
          ),
        ])),
    );
    return { relations };
  }
  const relations = names.map((name) => [
    `${name}Relations`,
    Reflect.get(orm, "relations")(tables[name], ({ one, many }) =>
      linksOf(
        name,
        ({ parent, field }) =>
          one(tables[parent], { fields: [tables[name][field]], references: [tables[parent].id] }),
        ({ child }) => many(tables[child]),
      )),
  ]);
  return { casing: "snake_case", schema: { ...tables, ...Object.fromEntries(relations) } };
}

/**
 * Drizzle on any client, with relational queries for `tables`. `parents: { task: { project:
 * "projectId" } }` gives a task the relation `project`, and a project `tasks`.
 */
export function openDrizzle(client, tables, { parents = {}, ...more } = {}) {
  const needsProxy = !IS_DRIZZLE_1 && client.prepare && !client.batch && !client.pragma;
  const config = { ...relationsOf(tables, parents), ...more };
  return (needsProxy ? drizzleOnNodeSqlite : drizzleOver)(client, config);
}
