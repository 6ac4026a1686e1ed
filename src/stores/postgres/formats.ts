export const TEXT = 'text collate "C" not null';

// The functions are planned once for each connection, perhaps while the tables are empty. These
// settings, `offset 0` and `order by` leave only index lookups that stay cheap as the tables fill.
export const PLANNED_ONCE = `language plpgsql stable
  set search_path from current set plan_cache_mode = force_generic_plan set jit = off
  set enable_seqscan = off set enable_sort = off set enable_incremental_sort = off`;

/**
 * Each entry takes the schema one format further, and never changes once it is released.
 * They run with the schema as the search path.
 */
export const FORMATS: readonly string[] = [
  `
  create table groups (
    id ${TEXT} primary key,
    name ${TEXT},
    parent ${TEXT},
    path text[] collate "C" not null,
    full_name ${TEXT},
    codename ${TEXT},
    description ${TEXT},
    type ${TEXT},
    entities text[] collate "C" not null,
    properties ${TEXT},
    search ${TEXT},
    parent_ref text collate "C" generated always as (nullif(parent, '')) stored references groups
  );
  create index on groups (name, id);
  create index on groups (parent, name, id);
  create index on groups (parent_ref);
  create index on groups using gin (path);

  create table memberships (
    group_id ${TEXT} references groups,
    user_id ${TEXT},
    roles text[] collate "C" not null,
    expires_at timestamptz,
    primary key (group_id, user_id)
  );
  create index on memberships (user_id, group_id);
  create index on memberships (expires_at) where expires_at is not null;

  create table grants (
    resource ${TEXT},
    object_id ${TEXT},
    user_id ${TEXT},
    group_id ${TEXT},
    action ${TEXT},
    reach ${TEXT},
    role ${TEXT},
    group_type ${TEXT},
    source ${TEXT},
    expires_at timestamptz,
    group_ref text collate "C" references groups
      generated always as (coalesce(nullif(group_id, ''), nullif(source, ''))) stored,
    primary key (resource, object_id, user_id, group_id, action, reach, role, group_type, source),
    check ((user_id = '') <> (group_id = ''))
  );
  create index on grants (user_id, group_id, resource, action, reach);
  create index on grants (user_id, group_id) where object_id = '';
  create index on grants (source);
  create index on grants (group_ref) where group_ref is not null;
  create index on grants (expires_at) where expires_at is not null;

  create table labels (
    catalogue ${TEXT},
    codename ${TEXT},
    label ${TEXT},
    search ${TEXT},
    primary key (catalogue, codename)
  );

  create table profiles (
    user_id ${TEXT} primary key,
    name ${TEXT},
    email ${TEXT},
    properties ${TEXT},
    search ${TEXT}
  );

  create function holdings(who text, type_wide bool, whole_groups bool, kinds text[], ids text[])
  returns text ${PLANNED_ONCE} as $$ begin return (
    with mine as (
      select m.*, g.path, g.type, case when whole_groups then to_json(g) end as whole
      from memberships m, lateral (select * from groups where id = m.group_id offset 0) g
      where m.user_id = who
    ),
    above as (select distinct unnest(path) as id from mine),
    found as (
      select * from grants where type_wide and object_id = '' and user_id = who and group_id = ''
      union all
      select r.* from above, lateral (
        select * from grants where object_id = '' and user_id = '' and group_id = above.id offset 0
      ) r where type_wide
      union all
      select r.* from unnest(kinds, ids) o(kind, id), (values (who), ('')) u(id), lateral (
        select * from grants where resource = o.kind and object_id = o.id and user_id = u.id
        order by group_id, action, reach, role
      ) r
      where r.user_id = who or r.reach in ('upstream', 'siblings') or r.group_id in (table above)
    )
    select json_build_array(
      (select format from state),
      array(select json_build_array(
        group_id, roles, extract(epoch from expires_at) * 1000, path, type, whole
      ) from mine),
      array(select json_build_array(
        resource, object_id, user_id, group_id, action, reach, role, group_type, source,
        extract(epoch from expires_at) * 1000,
        case when reach in ('upstream', 'siblings')
          then (select path from groups where id = group_id) end
      ) from found)
    )
  ); end $$;

  create function granted_objects(who text, kind text, act text, at timestamptz)
  returns setof text ${PLANNED_ONCE} as $$ begin return query
    with mine as (
      select g.id, g.parent, g.path, g.type, m.roles
      from memberships m, lateral (select * from groups where id = m.group_id offset 0) g
      where m.user_id = who and (m.expires_at <= at) is not true
    ),
    reached(user_id, group_id, reach, type, roles) as (
      select who, '', '', '', null::text[]
      union all select '', id, '', type, roles from mine
      union all select '', up, 'downstream', type, roles from mine, unnest(path) up where up <> id
      union all select '', g.id, 'upstream', type, roles from mine, lateral (
        select id from groups where path @> array[mine.id] offset 0
      ) g where g.id <> mine.id
      union all select '', g.id, 'siblings', type, roles from mine, lateral (
        select id from groups where parent = mine.parent offset 0
      ) g where g.id <> mine.id and parent <> ''
    )
    select g.object_id from reached r, lateral (
      select * from grants
      where user_id = r.user_id and group_id = r.group_id and resource = kind and action = act
        and reach = r.reach
      offset 0
    ) g
    where g.object_id <> '' and (g.expires_at <= at) is not true
      and g.group_type in ('', r.type) and (g.role = '' or g.role = any(r.roles));
  end $$;
  `,
  `
  create table journal (
    id ${TEXT} primary key,
    at timestamptz(3) not null check (at >= '1970-01-01Z' and at < '10000-01-01Z'),
    action ${TEXT},
    user_id ${TEXT},
    user_label ${TEXT},
    resource ${TEXT},
    object_id ${TEXT},
    object_label ${TEXT},
    description ${TEXT},
    payload ${TEXT},
    method ${TEXT},
    path ${TEXT},
    request_id ${TEXT},
    search ${TEXT},
    seal int not null default 0
  );
  create index on journal (at, id);
  create index on journal (user_id, at, id);
  create index on journal (action, at, id);
  create index on journal (resource, object_id, at, id);
  create index on journal (at, id) where seal = 0;

  create table seals (number int primary key check (number > 0), body ${TEXT}, mac ${TEXT});
  `,
];

export const FORMAT: number = FORMATS.length;
