import { DEFINITION, EVERYONE, SWEEP_LIMITS } from "../../storage/mod.ts";
import { PLANNED_ONCE, TEXT } from "./formats.ts";

/** The planner uses a partial index only for a query that repeats its test. */
export const IS_CUSTOM_ROLE = "action like 'custom.%'";
const IS_GROUP_ROLE = "user_id = '' and action like '%.%'";
const IS_SHARED = "reach in ('upstream', 'siblings')";

const EXPIRY = "(extract(epoch from expires_at) * 1000)::text";

// Starting a statement costs more than a few lookups do, so each runs only if it can find something.
const READ_HOLDINGS = `
  create function read_holdings(
    who text[], type_wide bool, whole_groups bool, kinds text[], ids text[],
    swept text[], extent text, custom text[]
  ) returns text ${PLANNED_ONCE} as $$
  declare
    own_limit int := case extent when 'bounded' then ${SWEEP_LIMITS.own} end;
    shared_limit int := case extent when 'bounded' then ${SWEEP_LIMITS.shared} end;
    wanted text := case extent when 'custom' then 'custom.%' else '%' end;
    grantee text; kind text; cap int; part grants[];
    mine json; above text[]; held grants[] := '{}'; overflowed text[] := '{}';
  begin
    if exists (select from memberships where user_id = any(who)) then
      with placed as (
        select m.*, g.path, g.type, case when whole_groups then to_json(g) end as whole
        from memberships m, lateral (select * from groups where id = m.group_id offset 0) g
        where m.user_id = any(who)
      )
      select
        to_json(array(
          select json_build_array(group_id, roles, ${EXPIRY}, path, type, whole) from placed
        )),
        array(select distinct unnest(path) from placed)
      into mine, above;
      held := array(
        select g from grants g
        where type_wide and object_id = '' and user_id = '' and group_id = any(above)
        union all
        select r.g from unnest(kinds, ids) o(resource, id), lateral (
          select g from grants g where resource = o.resource and object_id = o.id and user_id = ''
          order by group_id, action, reach, role
        ) r
        where (r.g).${IS_SHARED} or (r.g).group_id in (select unnest(above))
      );
    end if;

    held := held || array(
      select g from grants g
      where type_wide and object_id = '' and user_id = any(who) and group_id = ''
      union all
      select r.g
      from unnest(kinds, ids) o(resource, id), unnest(who || '${EVERYONE}'::text) u(id), lateral (
        select g from grants g where resource = o.resource and object_id = o.id and user_id = u.id
        order by group_id, action, reach, role
      ) r
    );

    foreach kind in array swept loop
      foreach grantee in array who || '${EVERYONE}'::text loop
        cap := case when grantee = any(who) then own_limit else shared_limit end;
        part := array(
          select g from grants g
          where user_id = grantee and group_id = '' and resource = kind and action like wanted
          order by action, reach limit cap + 1
        );
        if cardinality(part) > cap then overflowed := overflowed || kind;
        else held := held || part; end if;
      end loop;
      continue when above is null;
      part := array(
        select g from grants g
        where ${IS_GROUP_ROLE} and resource = kind and group_id = any(above) and action like wanted
        order by group_id, object_id limit own_limit + 1
      );
      if cardinality(part) > own_limit then overflowed := overflowed || kind;
      else held := held || part; end if;
      part := array(
        select g from grants g
        where ${IS_GROUP_ROLE} and ${IS_SHARED} and resource = kind and action like wanted
        order by action limit shared_limit + 1
      );
      if cardinality(part) > shared_limit then overflowed := overflowed || kind;
      else held := held || part; end if;
    end loop;

    return (
      select json_build_array(format, additions, mine, overflowed, array(
        select array[
          resource, object_id, user_id, group_id, action, reach, role, group_type, source,
          ${EXPIRY}, definition,
          case when ${IS_SHARED} then (select to_json(path)::text from groups where id = group_id) end
        ] from (
          select * from unnest(held)
          union all
          select * from grants
          where ${IS_CUSTOM_ROLE} and user_id = '${DEFINITION}'
            and action = any(custom || array(select action from unnest(held) where ${IS_CUSTOM_ROLE}))
        ) g
      )) from state
    );
  end $$;`;

const COVERED_OBJECTS = `
  create function covered_objects(who text[], kind text, actions text[], at timestamptz)
  returns setof text ${PLANNED_ONCE} as $$ begin return query
    with mine as (
      select g.id, g.parent, g.path, g.type, m.roles
      from memberships m, lateral (select * from groups where id = m.group_id offset 0) g
      where m.user_id = any(who) and (m.expires_at <= at) is not true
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

/**
 * What has been added to the last format. `state.additions` counts them, and a release that knows
 * fewer works on without noticing, so none may change what an earlier one relies on.
 *
 * On a live store each is a transaction of its own. One that alters a table stops its readers, and
 * must take no time; one that builds an index stops only writers, and must alter nothing.
 */
export const ADDITIONS: readonly string[] = [
  // A table that is in a publication cannot be updated without a key.
  `alter table state add additions int not null default 0;
  do $$ begin
    if not exists (select from pg_index where indrelid = 'state'::regclass and indisprimary) then
      alter table state add primary key (format);
    end if;
  end $$;`,
  `alter table grants add definition text collate "C";`,
  `create index grants_custom_roles on grants (action, user_id) where ${IS_CUSTOM_ROLE};`,
  `create index grants_group_roles on grants (resource, group_id, object_id) where ${IS_GROUP_ROLE};`,
  `create index grants_shared_roles on grants (resource, action)
    where ${IS_GROUP_ROLE} and ${IS_SHARED};`,
  `create table journal_places (
    place ${TEXT},
    at timestamptz(3) not null,
    id ${TEXT} references journal on update cascade on delete cascade,
    primary key (place, at, id)
  );
  create index on journal_places (id);`,
  READ_HOLDINGS + COVERED_OBJECTS,
];
