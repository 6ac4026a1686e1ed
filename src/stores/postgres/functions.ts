/*
 * The functions that read grants. Their plans outlive the statistics that they were made from, so
 * each lookup is a lateral subquery on equal keys, in an order that only the right index has.
 */
import { DEFINITION, EVERYONE, SWEEP_LIMITS } from "../../storage/mod.ts";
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

// Rows are arrays of text, which become JSON much faster than values of mixed types do.
const EXPIRY = "(extract(epoch from expires_at) * 1000)::text";
const COLUMNS = `resource, object_id, user_id, group_id, action, reach, role, group_type, source,
  ${EXPIRY}`;
const GRANT = `array[${COLUMNS}, definition]`;
const PLACED_GRANT = `array[${COLUMNS}, case when ${IS_SHARED}
  then (select to_json(path)::text from groups where id = group_id) else definition end]`;

/** `grantees` is a query of a user's id and a group's, one of which is empty. */
const typeWide = (grantees: string) =>
  `select r.* from (${grantees}) e(user_id, group_id), lateral (
    select * from grants where object_id = '' and user_id = e.user_id and group_id = e.group_id
    offset 0
  ) r where type_wide`;

/** `users` is an array, in which "" stands for all groups. */
const onObjects = (users: string) =>
  `select r.* from (select unnest(kinds), unnest(ids)) o(kind, id), (select unnest(${users})) u(id),
  lateral (
    select * from grants where resource = o.kind and object_id = o.id and user_id = u.id
    order by group_id, action, reach, role
  ) r`;

/** For checks. Starting a statement costs more than a few lookups do, so few of them run. */
export const READ_HOLDINGS: string = `
  create function read_holdings(
    who text[], type_wide bool, whole_groups bool, kinds text[], ids text[],
    swept text[], extent text, custom text[]
  ) returns text ${PLANNED_ONCE} as $$
  declare
    grantees text[] := who || '${EVERYONE}'::text;
    own_limit int := case extent when 'bounded' then ${SWEEP_LIMITS.own} end;
    shared_limit int := case extent when 'bounded' then ${SWEEP_LIMITS.shared} end;
    wanted text := case extent when 'custom' then 'custom.%' else '%' end;
    version int[]; is_member bool; mine json[]; above text[];
    held text[]; part text[]; one text; cap int; overflowed text[] := '{}';
  begin
    select array[format, additions], exists (
      select from ${SPELLINGS}, lateral (select from memberships where user_id = u.id offset 0) m
    ) into version, is_member from state;

    if not is_member then
      held := array(
        select ${GRANT} from (
          ${typeWide("select unnest(who), ''")} union all ${onObjects("grantees")}
        ) r
      );
    else
      with placed as (
        select g.path, to_json(
          array[g.type, ${EXPIRY}, case when whole_groups then to_json(g)::text end]
            || g.path || null::text || m.roles
        ) as membership
        from ${MEMBERSHIPS}
      ),
      up as (select distinct unnest(path) as id from placed)
      select array(select membership from placed), array(table up), array(
        select ${PLACED_GRANT} from (
          ${typeWide("select unnest(who), '' union all select '', id from up")}
          union all ${onObjects("grantees || ''::text")}
          where user_id <> '' or ${IS_SHARED} or group_id in (table up)
        ) r
      ) into mine, above, held;
    end if;

    if swept <> '{}' then
      for one, cap, part in
        select s.kind, u.most, array(
          select ${GRANT} from grants
          where user_id = u.id and group_id = '' and resource = s.kind and action like wanted
          order by action, reach limit u.most + 1
        )
        from (select unnest(swept)) s(kind), (
          select unnest(who), own_limit union all select '${EVERYONE}', shared_limit
        ) u(id, most)
      loop
        if array_length(part, 1) > cap then overflowed := overflowed || one;
        else held := held || part; end if;
      end loop;
    end if;

    if swept <> '{}' and is_member then
      for one, cap, part in
        select s.kind, own_limit, array(
          select ${GRANT} from (select unnest(above)) up(id), lateral (
            select * from grants
            where ${IS_GROUP_ROLE} and group_id = up.id and resource = s.kind order by role
          ) r where not ${IS_SHARED} and action like wanted limit own_limit + 1
        ) from (select unnest(swept)) s(kind)
        union all
        select s.kind, shared_limit, array(
          select ${PLACED_GRANT} from grants
          where ${IS_GROUP_ROLE} and ${IS_SHARED} and resource = s.kind and action like wanted
          order by action limit shared_limit + 1
        ) from (select unnest(swept)) s(kind)
      loop
        if array_length(part, 1) > cap then overflowed := overflowed || one;
        else held := held || part; end if;
      end loop;
    end if;

    if held <> '{}' then
      foreach one in array held[:][5:5] loop
        if one like 'custom.%' then custom := custom || one; end if;
      end loop;
    end if;
    if custom <> '{}' then
      held := held || array(
        select ${GRANT} from (select distinct unnest(custom)) c(name), lateral (
          select * from grants
          where ${IS_CUSTOM_ROLE} and action = c.name and user_id = '${DEFINITION}' order by object_id
        ) r
      );
    end if;

    return json_build_array(version, mine, held, overflowed);
  end $$;`;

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
