import { formatError } from "../../storage/mod.ts";
import { invalid, type PosternError, show } from "../../support/mod.ts";
import { type Driver, sqliteError } from "./driver.ts";
import { failing, type Statement, wordsOf } from "./statement.ts";

export const DEFAULT_PREFIX = "postern_";

/* A query must repeat the test of a partial index word for word to be allowed it. */
export const IS_ROLE = "instr(action, '.') > 0";
export const IS_CUSTOM_ROLE = "substr(action, 1, 7) = 'custom.'";
export const GOES_ACROSS = "reach in ('upstream', 'siblings')";

const texts = (...names: string[]) => names.map((name) => `${name} text not null`).join(",\n  ");

/**
 * Each entry takes the tables one format further, and never changes once it is released. Each can
 * run twice, since wrangler, drizzle-kit and `migrate()` do not know of each other.
 */
const MIGRATIONS: readonly ((p: string) => string)[] = [
  (p) =>
    `create table if not exists ${p}state (
  id integer primary key check (id = 1),
  format integer not null,
  revision integer not null default 0,
  exclusive_revision integer not null default 0,
  claimant text not null default '',
  claimed_until real not null default 0
);
create table if not exists ${p}groups (
  ${texts("id", "name", "parent", "path", "full_name", "codename", "description", "type")},
  ${texts("entities", "properties", "search")},
  primary key (id)
) without rowid;
create index if not exists ${p}groups_by_name on ${p}groups (name, id);
create index if not exists ${p}groups_by_parent on ${p}groups (parent, name, id);
create table if not exists ${p}memberships (
  ${texts("group_id", "user_id", "roles")},
  expires_at integer,
  primary key (group_id, user_id)
) without rowid;
create index if not exists ${p}memberships_by_user on ${p}memberships (user_id, group_id);
create index if not exists ${p}memberships_by_expiry on ${p}memberships (expires_at)
  where expires_at is not null;
create table if not exists ${p}grants (
  ${texts("resource", "object_id", "user_id", "group_id", "action", "reach", "role")},
  ${texts("group_type", "source")},
  expires_at integer,
  definition text,
  primary key (resource, object_id, user_id, group_id, action, reach, role, group_type, source),
  check ((user_id = '') <> (group_id = ''))
) without rowid;
create index if not exists ${p}grants_by_grantee on ${p}grants (
  user_id, group_id, resource, object_id, action, reach, role, group_type, source, expires_at
);
create index if not exists ${p}grants_on_types on ${p}grants (user_id, group_id)
  where object_id = '';
create index if not exists ${p}grants_of_group_roles on ${p}grants (group_id, resource)
  where user_id = '' and ${IS_ROLE};
create index if not exists ${p}grants_of_shared_roles on ${p}grants (resource)
  where ${GOES_ACROSS} and ${IS_ROLE};
create index if not exists ${p}grants_of_custom_roles on ${p}grants (action, user_id)
  where ${IS_CUSTOM_ROLE};
create index if not exists ${p}grants_by_source on ${p}grants (source) where source <> '';
create index if not exists ${p}grants_by_expiry on ${p}grants (expires_at)
  where expires_at is not null;
create table if not exists ${p}labels (
  ${texts("catalogue", "codename", "label", "search")},
  primary key (catalogue, codename)
) without rowid;
create table if not exists ${p}profiles (
  ${texts("user_id", "name", "email", "properties", "search")},
  primary key (user_id)
) without rowid;
create table if not exists ${p}journal (
  id text not null primary key,
  at integer not null,
  ${texts("action", "user_id", "user_label", "resource", "object_id", "object_label")},
  ${texts("description", "payload", "method", "path", "request_id", "search")},
  seal integer not null default 0
);
create index if not exists ${p}journal_by_time on ${p}journal (at, id);
create index if not exists ${p}journal_by_user on ${p}journal (user_id, at, id);
create index if not exists ${p}journal_by_action on ${p}journal (action, at, id);
create index if not exists ${p}journal_by_object on ${p}journal (resource, object_id, at, id);
create index if not exists ${p}journal_unsealed on ${p}journal (at, id) where seal = 0;
create table if not exists ${p}journal_places (
  place text not null,
  at integer not null,
  id text not null,
  primary key (place, at, id)
) without rowid;
create index if not exists ${p}journal_places_by_entry on ${p}journal_places (id);
create table if not exists ${p}seals (
  number integer primary key check (number > 0),
  ${texts("body", "mac")}
);
insert or ignore into ${p}state (id, format) values (1, 1)`,
];

export const FORMAT: number = MIGRATIONS.length;

/** The statements that lead to a format from the one before it. */
export function migrationTo(format: number, prefix: string): string[] {
  return MIGRATIONS[format - 1]!(prefix).split(";\n");
}

export function toPrefix(prefix: unknown = DEFAULT_PREFIX): string {
  // SQLite ignores the case of names, so two prefixes could otherwise share their tables.
  if (typeof prefix === "string" && /^(?!sqlite_)[a-z][a-z\d_]{0,39}$/.test(prefix)) return prefix;
  throw invalid(
    `Invalid prefix ${show(prefix)}: expected up to 40 lower-case letters, digits and "_", ` +
      'starting with a letter and not with "sqlite_"',
  );
}

export function checkFormat(found: unknown): void {
  if (Number(found) !== FORMAT) throw formatError(Number(found ?? 0), FORMAT);
}

export function formatQuery(prefix: string): Statement {
  return { text: `select format || '' as v from ${prefix}state`, values: [] };
}

/** Fails its batch unless the tables are of this format. */
export function formatGuard(prefix: string): Statement {
  const text = `select case format when ${FORMAT} then '' else ${failing("'format ' || format")} end
    as v from (select coalesce(max(format), 0) as format from ${prefix}state)`;
  return { text, values: [] };
}

function lacksTables(error: unknown, prefix: string): boolean {
  return new RegExp(`no such table: (main\\.)?${prefix}state\\b`).test(`${error}`);
}

/** The error of a store whose tables have this prefix. */
export function storeFault(error: unknown, prefix: string): PosternError {
  const [, format] = /^format (\d+)$/.exec(wordsOf(error) ?? "") ?? [];
  const missing = new RegExp(`no such table: (main\\.)?${prefix}`).test(`${error}`);
  return format || missing ? formatError(Number(format ?? 0), FORMAT) : sqliteError(error);
}

export async function migrate(driver: Driver, prefix: string): Promise<void> {
  const [rows] = await driver.read([formatQuery(prefix)])
    .catch((error) => lacksTables(error, prefix) ? [] : Promise.reject(error));
  const found = Number(rows?.[0] ?? 0);
  if (found > FORMAT) throw formatError(found, FORMAT);
  for (let format = found + 1; format <= FORMAT; format++) {
    await driver.write(migrationTo(format, prefix).map((text) => ({ text, values: [] })));
  }
  // Only an earlier release's purge reads it, and that works without, if more slowly.
  const index = `${prefix}journal_places_by_entry`;
  const [unused] = await driver.read([{
    text: "select '' as v from sqlite_master where name = ?1",
    values: [index],
  }]);
  if (unused!.length > 0) {
    await driver.write([{ text: `drop index if exists ${index}`, values: [] }]);
  }
}
