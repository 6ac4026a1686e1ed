/*
 * The functions behind a batch of checks. Their lookups are written as `functions.ts` explains.
 * They are additions, so the text that these parts make never changes once it is released.
 */
import {
  BRIEF_LIMIT,
  DEFINITION,
  EVERYONE,
  EVERYTHING,
  MAX_PROBES,
  SWEEP_LIMITS,
} from "../../storage/mod.ts";
import { PLANNED_ONCE } from "./formats.ts";
import { IS_CUSTOM_ROLE, IS_GROUP_ROLE, IS_SHARED } from "./functions.ts";

// Rows are arrays of text, which become JSON much faster than values of mixed types do.
const EXPIRY = "(extract(epoch from expires_at) * 1000)::text";
const COLUMNS = `resource, object_id, user_id, group_id, action, reach, role, group_type, source,
  ${EXPIRY}`;
const GRANT = `array[${COLUMNS}, definition]`;
const PLACED_GRANT = `array[${COLUMNS}, case when ${IS_SHARED}
  then (select to_json(path)::text from groups where id = group_id) end]`;

/** Of the membership `m` and its group `g`. */
const MEMBERSHIP = `to_json(
  array[
    g.type, (extract(epoch from m.expires_at) * 1000)::text,
    case detail when 'groups' then to_json(g)::text end
  ] || g.path || null::text || m.roles
)`;

/** `users` is an array, in which "" stands for all groups. */
const onObjects = (users: string) =>
  `select r.* from (
    select *, unnest(${users}) from (select unnest(kinds), unnest(ids)) objects
  ) o(kind, id, grantee), lateral (
    select * from grants where resource = o.kind and object_id = o.id and user_id = o.grantee
    order by group_id, action, reach, role
  ) r`;

const OF_USER = `to_json(array(
  select ${GRANT} from (
    (
      select * from grants where type_wide and object_id = '' and user_id = any(who) and group_id = ''
      order by user_id
    )
    union all ${onObjects(`who || '${EVERYONE}'::text`)}
  ) r
))`;

/**
 * `grantees` is a query of a user's id and a group's, one of which is empty. `mayReach` tests their
 * grants on types.
 */
const ofMember = (grantees: string, mayReach: string) =>
  `to_json(array(
    select ${PLACED_GRANT} from (
      select r.* from (${grantees}) e(person, team), lateral (
        select * from grants where object_id = '' and user_id = e.person and group_id = e.team
        offset 0
      ) r where type_wide and ${mayReach}
      union all ${onObjects(`who || '{${EVERYONE},""}'::text[]`)}
      where user_id <> '' or ${IS_SHARED} or group_id = any(above) or group_id = any(leaves)
    ) r
  ))`;

/**
 * `parts` is a query of a resource, a limit and rows. Past its limit, a part is just its resource,
 * or ".sweep" if that limit is the one of a brief read.
 */
function sweep(parts: string, own: number): string {
  const over = own === BRIEF_LIMIT ? `case most when ${own} then '.sweep' else kind end` : "kind";
  return `array(
    select case when extent = 'bounded' and array_length(part, 1) > most
      then to_json(${over}) else to_json(part) end
    from (${parts} offset 0) p(kind, most, part) where cardinality(part) > 0
  )`;
}
const SWEPT = "(select unnest(swept)) s(kind)";
const IS_WANTED = `(extent <> 'custom' or ${IS_CUSTOM_ROLE})`;
const limit = (most: string | number) => `limit case extent when 'bounded' then ${most} + 1 end`;

const userLimit = (own: number) =>
  `case grantee when '${EVERYONE}' then ${SWEEP_LIMITS.shared} else ${own} end`;
const partsOfUser = (own: number) => `
  select kind, ${userLimit(own)}, array(
    select ${GRANT} from grants
    where user_id = grantee and group_id = '' and resource = kind and ${IS_WANTED}
    order by action, reach ${limit(userLimit(own))}
  )
  from (select kind, unnest(who || '${EVERYONE}'::text) from ${SWEPT}) e(kind, grantee)`;

const partsOfGroups = (own: number) => `
  select s.kind, ${own}, array(
    select ${GRANT} from (select unnest(above || leaves)) up(id), lateral (
      select * from grants
      where ${IS_GROUP_ROLE} and group_id = up.id and resource = s.kind order by role
    ) r where not ${IS_SHARED} and ${IS_WANTED} ${limit(own)}
  ) from ${SWEPT}
  union all
  select s.kind, ${SWEEP_LIMITS.shared}, array(
    select ${PLACED_GRANT} from grants
    where ${IS_GROUP_ROLE} and ${IS_SHARED} and resource = s.kind and ${IS_WANTED}
    order by action ${limit(SWEEP_LIMITS.shared)}
  ) from ${SWEPT}`;

/** The rows of `held`, each as `value`. */
const HELD = `unnest(held) part,
  json_array_elements(case json_typeof(part) when 'array' then part end)`;

/** Finds `mine`, `above` and `held` for a user in a few groups. */
const FOR_FEW = `
  foreach m in array joined loop
    select * into g from groups where id = m.group_id;
    mine := mine || ${MEMBERSHIP};
    foreach one in array g.path loop
      if one <> all(above) then above := above || one; end if;
    end loop;
  end loop;
  held := array[${ofMember("select unnest(who), '' union all select '', unnest(above)", "true")}];`;

/**
 * Finds `held` for a user in many groups. It sorts `joined`, the longest-lasting first, and puts
 * their groups in `homes`. Here `above` has only ancestors, with the place of the first membership
 * beneath each in `firsts`; the user's other groups are `leaves`.
 */
const FOR_MANY = `
  select array_agg(member), array_agg(home) into joined, homes from (
    select member from unnest(joined) member order by expires_at desc
  ) sorted, lateral (select home from groups home where id = (member).group_id offset 0) h;
  select coalesce(array_agg(id), '{}'), array_agg(first) into above, firsts from (
    select id, min(place) as first from (
      select unnest(path[:cardinality(path) - 1]), ordinality from unnest(homes) with ordinality
    ) up(id, place) group by id
  ) w;
  leaves := array(select id from unnest(homes) except select unnest(above));
  held := array[${
  ofMember(
    `select unnest(who), '', true as has_below union all select '', unnest(above), true
    union all select '', unnest(leaves), false`,
    "(has_below or reach <> 'downstream')",
  )
}];`;

/**
 * The memberships that the grants in `held` may need, and the one that lasts longest. Of all those
 * beneath a group, the first serves for each grant that is not for some members only.
 */
const NEEDED_MEMBERSHIPS = `
  with given as (
    select value->>3 as id, value->>5 as reach, concat(value->>6, value->>7) <> '' as is_narrow,
      array(select json_array_elements_text((value->>10)::json)) as path
    from ${HELD} where value->>3 <> ''
  ),
  needed(id) as (
    select id from given where reach in ('', 'subtree')
    union all select unnest(path) from given where reach = 'upstream'
    union all select joined[place].group_id from unnest(above, firsts) w(id, place)
      where (id in (select id from given)) is true
    union all select joined[1].group_id
  )
  select ${MEMBERSHIP}
  from (select unnest(joined) as member, unnest(homes) as home offset 0) pair,
    lateral (select (member).*) m, lateral (select (home).*) g
  where detail <> 'reached' or g.id in (table needed)
    or g.path && array(select id from given where is_narrow)
    or g.parent = any(array(select path[cardinality(path) - 1] from given where reach = 'siblings'))`;

const DEFINITIONS = `to_json(array(
  select ${GRANT} from (
    select unnest(custom) union select value->>4 from ${HELD} where value->>4 like 'custom.%'
  ) c(name), lateral (
    select * from grants
    where ${IS_CUSTOM_ROLE} and action = c.name and user_id = '${DEFINITION}' order by object_id
  ) r
))`;

/**
 * For a user in very many groups, it starts from the grants to groups on the objects and on their
 * types, and cuts `joined` down to the groups that those may reach, the `leaves`. It keeps `m` too:
 * if that lasts, nothing more is needed for a grant to all the members beneath one of its ancestors,
 * such as a whole tenant.
 */
const NARROW = `
  if cardinality(joined) > ${BRIEF_LIMIT} and detail = 'reached' then
    m := joined[1];
    select kinds || array_agg(kind), ids || array_agg(''::text) into kinds, ids
    from (select unnest(kinds) union select '${EVERYTHING}') k(kind) where type_wide;
    above := array(
      select unnest(path[:cardinality(path) - 1]) from groups
      where id = m.group_id and m.expires_at is null
    );
    leaves := array(
      select c.id from (${onObjects(`'{""}'::text[]`)}) r,
        lateral (select * from groups where id = r.group_id offset 0) t, lateral (
          select t.id
          union all select unnest(t.path) where reach = 'upstream'
          union all select id from groups where reach = 'siblings' and parent = nullif(t.parent, '')
          union all select id from groups where reach in ('subtree', 'downstream')
            and path @> array[t.id] and (t.id <> all(above) or role || group_type <> '')
        ) c limit ${MAX_PROBES}
    );
    if cardinality(leaves) = ${MAX_PROBES} then
      return read_holdings(who, kinds, array_remove(ids, ''), type_wide, detail, swept, extent, custom);
    end if;
    joined := m || array(
      select member from (select distinct unnest(leaves)) l(id), unnest(who) u(id), lateral (
        select member from memberships member where group_id = l.id and user_id = u.id offset 0
      ) one
    );
    select true, false, null, null into is_cut, type_wide, swept, leaves;
  end if;`;

/** What the function for `brief` requests has besides. */
const BRIEF = {
  variable: " is_cut bool;",
  most: ` limit case detail when 'reached' then ${BRIEF_LIMIT + 1} end`,
  narrow: NARROW,
  mark: ` if is_cut then held := held || '".types"'::json; end if;`,
};

/**
 * For checks. Starting a statement, or even an expression, costs more than a lookup does, so a
 * request runs only those that it needs. `held` is a list of parts, each a list of grants.
 */
function holdingsFunction(name: string, own: number, brief?: typeof BRIEF): string {
  const { variable = "", most = "", narrow = "", mark = "" } = brief ?? {};
  const [ofUser, ofGroups] = [sweep(partsOfUser(own), own), sweep(partsOfGroups(own), own)];
  return `
  create function ${name}(
    who text[], kinds text[], ids text[], type_wide bool, detail text,
    swept text[] = null, extent text = null, custom text[] = null
  ) returns text ${PLANNED_ONCE} as $$
  #variable_conflict use_column
  declare
    version int[]; joined memberships[]; mine json[]; held json[]; above text[]; reply text;
    m memberships; g groups; one text; homes groups[]; leaves text[]; firsts int8[];${variable}
  begin
    select array[format, additions], '{}'::text[],
      array(select member from memberships member where user_id = any(who) order by user_id${most})
    into version, above, joined from state;${narrow}

    if cardinality(joined) = 0 then
      if swept is null then held := array[${OF_USER}];
      else held := ${OF_USER} || ${ofUser}; end if;
    else
      if cardinality(joined) < 16 then ${FOR_FEW} else ${FOR_MANY} end if;
      if swept is not null then held := held || ${ofUser} || ${ofGroups}; end if;
      if mine is null then mine := array(${NEEDED_MEMBERSHIPS}); end if;
    end if;${mark}

    reply := json_build_array(version, mine, held);
    if custom is null and strpos(reply, '"custom.') = 0 then return reply; end if;
    return json_build_array(version, mine, held || ${DEFINITIONS});
  end $$;`;
}

export const READ_HOLDINGS: string = holdingsFunction("read_holdings", SWEEP_LIMITS.own);
export const BRIEF_HOLDINGS: string = holdingsFunction(
  "brief_holdings",
  BRIEF_LIMIT,
  BRIEF,
);
