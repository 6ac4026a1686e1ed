// The app's own tables behind `rows`: in arrays, by the catalogue or through Drizzle, on any driver.
import { sql as drizzleSql } from "drizzle-orm";
import * as pgCore from "drizzle-orm/pg-core";
import * as sqliteCore from "drizzle-orm/sqlite-core";
import { memoryRows } from "@postern/authz";
import { drizzleRows, drizzleStore, toDrizzle } from "@postern/authz/drizzle";
import { postgresRows, toSql, toSqlText } from "@postern/authz/postgres";
import { sqliteRows, toSqlText as toSqliteText } from "@postern/authz/sqlite";
import { resolveParents } from "../../src/directory/mod.ts";
import { toPredicate } from "../../src/policy/mod.ts";
import { declarationOf, openDrizzle, pgSchema, snake, sqliteTable } from "./drizzle_versions.ts";
import { guest, testOn } from "./stores.ts";

const USUAL = {
  memory: ["memory"],
  catalogue: ["postgres", "sqlite", "d1"],
  drizzle: ["pg", "sqlite", "d1"],
};
const OTHERS = {
  catalogue: ["pg", "postgres.js 3, camel", "postgres, camel, pooled"],
  drizzle: ["postgres.js 3, Drizzle", "postgres.js 4, Drizzle"],
};

/** Runs `run(place, kind)` for each kind of rows on each driver, or where `only(kind, setup)`. */
export function testRows(name, run, only = () => true) {
  const [all, mark] = guest
    ? [{ catalogue: guest.like, drizzle: guest.like }, ""]
    : Deno.env.get("POSTERN_TEST_CLIENTS")
    ? [OTHERS, " [client]"]
    : [USUAL, ""];
  for (const [kind, setups] of Object.entries(all)) {
    if (Deno.env.get("POSTERN_TEST_DRIZZLE") && kind !== "drizzle") continue;
    const wanted = setups.filter((setup) => only(kind, setup));
    testOn(wanted, `${name}${mark} [${kind}]`, (place) => run(place, kind));
  }
}

/** For `only`: all that have a database; and one driver of each kind for each database. */
export const inSql = (kind) => kind !== "memory";
export const local = (_, setup) => setup !== "d1";

/** For each type of field: its column in Postgres, in SQLite, and what `sqliteRows` must be told. */
const TYPES = {
  integer: [(t) => t.integer(), (t) => t.integer()],
  bigint: [(t) => t.bigint({ mode: "number" }), (t) => t.integer()],
  uuid: [(t) => t.uuid(), (t) => t.text()],
  text: [(t) => t.text(), (t) => t.text()],
  boolean: [(t) => t.boolean(), (t) => t.integer({ mode: "boolean" }), "boolean"],
  time: [
    (t) => t.timestamp({ withTimezone: true }),
    (t) => t.integer({ mode: "timestamp_ms" }),
    "milliseconds",
  ],
};
const JSON_ARRAY = [undefined, (t) => t.text({ mode: "json" }), "json"];

const mapValues = (object, map) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, map(value, key)]));

/** A connection, whose `statements` has the text of each that is sent. A batch of D1's is one. */
function connect(place, settings) {
  const statements = [];
  const note = (text) => void statements.push(text);
  const debug = (_, text) => /pg_catalog\.pg_type/.test(text) || note(text);
  const storage = place.connect({
    ...settings,
    client: { onnotice() {}, debug, ...settings.client },
  });
  const client = storage.driver ?? storage.sql ?? storage.db;
  const watch = (object, method, textOf) => {
    const original = object[method].bind(object);
    object[method] = (...call) => (note(textOf(...call)), original(...call));
  };
  if (storage.listen) storage.listen(note);
  else if (place.kind === "d1") {
    watch(client, "batch", (all) => all.map(({ text }) => text).join(";\n"));
  } else if (place.kind === "sqlite") {
    const prepare = client.prepare.bind(client);
    client.prepare = (text) => {
      const statement = prepare(text);
      if (/^(savepoint|release|begin|commit|rollback)/.test(text)) return statement;
      for (const method of ["all", "get", "run"]) watch(statement, method, () => text);
      return statement;
    };
  } else if (client.query) {
    client.on("connect", (one) => watch(one, "query", (query) => query.text ?? query));
  }
  const run = storage.run ??
    (async (text, ...values) =>
      client.query
        ? (await client.query(text, values)).rows
        : [...await client.unsafe(text, values)]);
  return { ...storage, client, statements, run };
}

function inMemory(place, { tables, data }) {
  const arrays = mapValues(tables, () => []);
  const app = {
    rows: memoryRows(arrays),
    arrays,
    statements: [],
    all: (resource) => Promise.resolve([...arrays[resource]]),
    insert: (resource, rows) =>
      void arrays[resource].push(
        ...rows.map((row) => mapValues(tables[resource], (_, field) => row[field] ?? null)),
      ),
    async list(resource, condition) {
      const rows = arrays[resource];
      return rows.filter(toPredicate(await resolveParents(condition, rows)));
    },
    openStore: async () => (await place.open()).store,
  };
  for (const [resource, rows] of Object.entries(data)) app.insert(resource, rows);
  return app;
}

/**
 * Makes and fills a table for each resource, named as it is with an "s".
 *
 * - `tables`: by resource, the type of each field: one of `TYPES`, such as "text", or an array, such
 *   as "text[]". "id" and "ids" stand for `ids`, which is "integer" unless given. Any other
 *   type is given as an entry of `TYPES` would be.
 * - `data`: rows by resource. What a row leaves out is null.
 * - `keys`: by resource, the fields of a primary key other than `id`.
 * - `defaults`: by resource and field, a constant, or `{ sql }` for one that the database works out.
 * - `client`, `config`: more options for the driver, and for Drizzle.
 *
 * `openStore()` gives a store on the same client, and `reconnect()` another client.
 * Lists are in no order.
 */
export async function openRows(place, kind, settings) {
  const { tables, data = {}, keys = {}, defaults = {}, ids = "integer" } = settings;
  if (kind === "memory") return inMemory(place, { tables, data });
  const storage = connect(place, { client: settings.client });
  const { name, client, run, statements } = storage;
  const isPostgres = place.kind === "postgres";
  const core = isPostgres ? pgCore : sqliteCore;
  const prefix = isPostgres ? `${name}_app.` : place.kind === "sqlite" ? "" : `${name}_`;
  const names = mapValues(tables, (_, resource) => `${prefix}${snake(resource)}s`);
  const types = mapValues(tables, (fields) =>
    mapValues(fields, (given) => {
      if (Array.isArray(given)) return given;
      const [type, isList] = given.replace(/^ids$/, "id[]").replace(/^id\b/, ids).split("[");
      if (isList) return isPostgres ? [(t) => TYPES[type][0](t).array()] : JSON_ARRAY;
      return TYPES[type];
    }));
  const keyOf = (resource) => keys[resource] ?? ("id" in tables[resource] ? ["id"] : []);

  const schema = mapValues(types, (fields, resource) => {
    const columns = mapValues(fields, (type, field) => {
      const [column, given] = [type[+!isPostgres](core), defaults[resource]?.[field]];
      return given === undefined
        ? column
        : column.default(given.sql ? drizzleSql.raw(`(${given.sql})`) : given);
    });
    const key = (table) =>
      keyOf(resource).length > 0
        ? [core.primaryKey({ columns: keyOf(resource).map((field) => table[field]) })]
        : [];
    return isPostgres
      ? pgSchema(`${name}_app`).table(`${snake(resource)}s`, columns, key)
      : sqliteTable(names[resource], columns, key);
  });
  if (isPostgres) await run(`create schema ${name}_app`);
  for (const [resource, fields] of Object.entries(tables)) {
    const parts = Object.keys(fields).map((field) => {
      const given = defaults[resource]?.[field];
      const value = given?.sql
        ? `(${given.sql})`
        : typeof given === "string"
        ? `'${given}'`
        : given;
      return declarationOf(schema[resource][field]) +
        (value === undefined ? "" : ` default ${value}`);
    });
    const key = keyOf(resource).map((field) => `"${snake(field)}"`);
    if (key.length > 0) parts.push(`primary key (${key})`);
    await run(`create table ${names[resource]} (${parts.join(", ")})`);
  }

  async function insert(resource, rows) {
    const [table, fields] = [names[resource], Object.keys(tables[resource])];
    const plain = (value) => value instanceof Date && !isPostgres ? value.getTime() : value;
    const json = rows.map((row) =>
      Object.fromEntries(fields.map((field) => [snake(field), plain(row[field])]))
    );
    const query = isPostgres
      ? `* from json_populate_recordset(null::${table}, $1::text::json)`
      : `${fields.map((field) => `value ->> '${snake(field)}'`)} from json_each(?)`;
    await run(`insert into ${table} select ${query}`, JSON.stringify(json));
  }
  for (const [resource, rows] of Object.entries(data)) await insert(resource, rows);

  const reconnect = () => connect(place, { name });
  const app = { client, reconnect, run, insert, names, statements, isPostgres };
  const own = kind === "drizzle"
    ? throughDrizzle(storage, schema, settings.config)
    : byCatalogue(storage, names, types, isPostgres);
  const openStore = async () => (await own.store.migrate(), own.store);
  statements.length = 0;
  return { ...app, ...own, openStore, all: (resource) => own.list(resource) };
}

function throughDrizzle({ client, name, prefix }, tables, config) {
  const db = openDrizzle(client, tables, config);
  return {
    db,
    tables,
    rows: drizzleRows(db, tables),
    store: drizzleStore(db, prefix ? { prefix } : { schema: name }),
    list: async (resource, condition) =>
      await db.select().from(tables[resource])
        .where(condition && toDrizzle(condition, tables[resource])),
  };
}

function byCatalogue({ client, run, store }, names, types, isPostgres) {
  const told = (fields) =>
    Object.fromEntries(
      Object.entries(fields).flatMap(([field, [, , type]]) => type ? [[field, type]] : []),
    );
  const tables = isPostgres
    ? names
    : mapValues(names, (name, resource) => ({ name, types: told(types[resource]) }));
  const decoded = (value, [, , type]) => {
    if (value === null) return null;
    if (type === "json") return JSON.parse(value);
    return type === "boolean" ? !!value : type ? new Date(value) : value;
  };
  async function select(table, condition) {
    // As JSON, a row of Postgres's is the same from every driver.
    if (typeof client === "function") {
      const test = condition ? toSql(client, condition) : client`true`;
      const [from, own] = [client(table), client(table.split(".")[1])];
      return await client`select to_json(${own})::text as json from ${from} where ${test}`;
    }
    const toText = isPostgres ? toSqlText : toSqliteText;
    const { text, values } = condition ? toText(condition) : { text: "true", values: [] };
    const columns = isPostgres ? `to_json(${table.split(".")[1]})::text as json` : "*";
    return await run(`select ${columns} from ${table} where ${text}`, ...values);
  }
  return {
    tables,
    rows: (isPostgres ? postgresRows : sqliteRows)(client, tables),
    store,
    list: async (resource, condition) =>
      (await select(names[resource], condition)).map((found) => {
        const row = isPostgres ? JSON.parse(found.json) : found;
        return mapValues(types[resource], (type, field) => decoded(row[snake(field)], type));
      }),
  };
}
