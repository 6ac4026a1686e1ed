import type { StoredGrants } from "../../policy/mod.ts";
import { type Fragment, fragment, numberSql, verbatim } from "../../sql/mod.ts";
import { EVERYONE } from "../../storage/mod.ts";
import { spellingsOf } from "../../support/mod.ts";
import { FORMAT, toPrefix } from "./migrations.ts";
import { failing } from "./statement.ts";

/** A query of `k`, the objects that a user has grants on. It says in SQL what `reaches` says. */
export function storedIds(grants: StoredGrants): Fragment {
  const { user, resource, action, roles = [] } = grants;
  const prefix = toPrefix(grants.schema);
  const p = verbatim(prefix);
  const users = user ? spellingsOf(user) : [];
  const direct = [
    ...users.map((id) => [id, ""]),
    [EVERYONE, "anyone"],
    ...user ? [[EVERYONE, "signedIn"]] : [],
  ];
  const at = numberSql(Date.parse(grants.at));
  const inList = (values: unknown[]) => fragment`json_each(${JSON.stringify(values)})`;
  return fragment`with recursive mine(id, parent, path, type, roles) as materialized (
    select g.id, g.parent, g.path, g.type, m.roles
    from ${inList(users)} u
    cross join ${p}memberships m on m.user_id = u.value
    cross join ${p}groups g on g.id = m.group_id
    where m.expires_at is null or m.expires_at > ${at}
  ), below(id, type, roles) as (
    select g.id, m.type, m.roles from mine m cross join ${p}groups g on g.parent = m.id
    union
    select g.id, b.type, b.roles from below b cross join ${p}groups g on g.parent = b.id
  ), reached(user_id, group_id, reach, also, type, roles) as (
    select value ->> 0, '', value ->> 1, null, '', '[]' from ${inList(direct)}
    union
    select '', up.value, iif(up.value = m.id, '', 'downstream'), 'subtree', m.type, m.roles
    from mine m cross join json_each(m.path) up
    union
    select '', id, 'upstream', null, type, roles from below
    union
    select '', g.id, 'siblings', null, m.type, m.roles
    from mine m cross join ${p}groups g on g.parent = m.parent
    where m.parent <> '' and g.id <> m.id
  )
  select g.object_id as k from reached r
  cross join ${p}grants g indexed by ${p}grants_by_grantee
  where g.user_id = r.user_id and g.group_id = r.group_id and g.resource = ${resource}
    and g.object_id <> '' and g.reach in (r.reach, r.also)
    and g.action in (select value from ${inList([action, ...roles])})
    and (g.expires_at is null or g.expires_at > ${at}) and g.group_type in ('', r.type)
    and (g.role = '' or g.role in (select value from json_each(r.roles)))
  union all
  select ${verbatim(failing("'the store has format ' || format || '; run migrate(), or upgrade'"))}
  from ${p}state where format <> ${numberSql(FORMAT)}`;
}
