// Worlds of roles as tables of the app's, with keys of any type.
import postgres from "postgres";
import { PARENTS } from "./role_model.ts";
import { POSTGRES } from "./stores.ts";

/** The app's own database, with one connection, so that temporary tables last. */
export function appDatabase(place) {
  const sql = postgres(POSTGRES, {
    max: 1,
    onnotice() {},
    transform: { column: postgres.camel.column },
  });
  place.later(() => sql.end());
  return sql;
}

export const uuid = (n) => `abcdef00-0000-4000-a000-${`${n}`.padStart(12, "0")}`;

/** The world with `id(n)` for each id in its grants and roles, `key(n)` and `link(n)` in its rows. */
export function withIds(world, { id, key = id, link = key }) {
  const place = (on) => on === "everything" ? on : { ...on, id: id(on.id) };
  const held = (one) => ({
    ...one,
    ...one.on && { on: place(one.on) },
    ...one.object && { object: id(one.object) },
  });
  const linked = (value) => value && (Array.isArray(value) ? value.map(link) : link(value));
  const row = (name) => (row) => ({
    ...row,
    id: key(row.id),
    ...Object.fromEntries(Object.values(PARENTS[name]).map((field) => [field, linked(row[field])])),
  });
  return {
    ...world,
    rows: Object.fromEntries(
      Object.entries(world.rows).map(([name, rows]) => [name, rows.map(row(name))]),
    ),
    customRoles: world.customRoles.map((role) => ({ ...role, of: place(role.of) })),
    users: world.users.map((user) => ({ ...user, carried: user.carried.map(held) })),
    grants: world.grants.map(held),
  };
}

const snake = (field) => field.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

/** Makes a table `<prefix><resource>s` for each resource. `n` numbers the rows from 1. */
export async function fillTables(
  sql,
  { rows },
  { keyType, linkType = keyType },
  prefix = "pg_temp.",
) {
  for (const [name, links] of Object.entries(PARENTS)) {
    const table = `${prefix}${name}s`;
    const columns = Object.values(links).map((field) =>
      `, ${snake(field)} ${linkType}${field.endsWith("Ids") ? "[]" : ""}`
    );
    const json = rows[name].map((row, index) => ({
      n: index + 1,
      ...Object.fromEntries(Object.entries(row).map(([field, value]) => [snake(field), value])),
    }));
    await sql.unsafe(`drop table if exists ${table};
      create table ${table} (id ${keyType} primary key, n int, open bool ${columns.join("")})`);
    await sql.unsafe(
      `insert into ${table} select * from json_populate_recordset(null::${table}, $1::text::json)`,
      [JSON.stringify(json)],
    );
  }
  return Object.fromEntries(Object.keys(PARENTS).map((name) => [name, `${prefix}${name}s`]));
}

/** Gives a user, and everyone, more roles than one read brings, on objects that nothing names. */
export async function overflow(authz, user) {
  const many = (count, to, resource) =>
    Array.from({ length: count }, (_, index) => ({
      to,
      roles: ["viewer"],
      on: { [resource]: 1000 + index },
    }));
  await authz.grantMany([
    ...many(2001, { user }, "org"),
    ...["project", "folder"].flatMap((resource) => many(101, "signedIn", resource)),
  ]);
}
