/*
 * The function behind lists, and what it shares with the one behind checks. Their plans outlive the
 * statistics that they were made from, so each lookup is on equal keys, in an order that only the
 * right index has.
 */
import { EVERYONE } from "../../storage/mod.ts";
import { PLANNED_ONCE } from "./formats.ts";

/** The planner uses a partial index only for a query that repeats its test. */
export const IS_CUSTOM_ROLE = "action like 'custom.%'";
export const IS_GROUP_ROLE = "user_id = '' and action like '%.%'";
export const IS_SHARED = "reach in ('upstream', 'siblings')";

// The limit keeps the planner from sizing its hash tables for ten times the rows.
const SPELLINGS = "(select unnest(who) limit cardinality(who)) u(id)";
const MEMBERSHIPS = `${SPELLINGS},
        lateral (select * from memberships where user_id = u.id offset 0) m,
        lateral (select * from groups where id = m.group_id offset 0) g`;

/** For lists: the objects on which a live grant of one of `actions` reaches the user. */
export const COVERED_OBJECTS: string = `
  create function covered_objects(who text[], kind text, actions text[], at timestamptz)
  returns setof text ${PLANNED_ONCE} as $$ begin return query
    with mine as (
      select g.id, g.parent, g.path, g.type, m.roles
      from ${MEMBERSHIPS}
      where (m.expires_at <= at) is not true
    ),
    reached(user_id, group_id, reach, type, roles) as (
      select unnest(who), '', '', '', null::text[]
      union all select '${EVERYONE}', '', open, '', null from unnest('{anyone,signedIn}'::text[]) open
        where open = 'anyone' or '' <> any(who)
      union all select '', id, '', type, roles from mine
      union all select '', up, 'subtree', type, roles from mine, unnest(path) up
      union all select '', up, 'downstream', type, roles from mine, unnest(path) up where up <> id
      union all select '', g.id, 'upstream', type, roles from mine, lateral (
        select id from groups where path @> array[mine.id] offset 0
      ) g where g.id <> mine.id
      union all select '', g.id, 'siblings', type, roles from mine, lateral (
        select id from groups where parent = mine.parent offset 0
      ) g where g.id <> mine.id and parent <> ''
    )
    select g.object_id from reached r, unnest(actions) act, lateral (
      select * from grants
      where user_id = r.user_id and group_id = r.group_id and resource = kind and action = act
        and reach = r.reach
      offset 0
    ) g
    where g.object_id <> '' and (g.expires_at <= at) is not true
      and g.group_type in ('', r.type) and (g.role = '' or g.role = any(r.roles));
  end $$;`;
