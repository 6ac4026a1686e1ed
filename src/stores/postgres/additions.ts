import { TEXT } from "./formats.ts";
import { COVERED_OBJECTS, IS_CUSTOM_ROLE, IS_GROUP_ROLE, IS_SHARED } from "./functions.ts";
import { BRIEF_HOLDINGS, READ_HOLDINGS } from "./read_holdings.ts";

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
  `create index grants_custom_roles on grants (action, user_id, object_id) where ${IS_CUSTOM_ROLE};`,
  `create index grants_group_roles on grants (group_id, resource, role) where ${IS_GROUP_ROLE};`,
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
  // Lists do not know whether a link to parents is an array, and `= any` does not parse for one.
  // The planner inlines these, which leaves any other column its index.
  `create function unless_array(anynonarray) returns anynonarray
    language sql immutable parallel safe as 'select $1';
  create function unless_array(anyarray) returns anyelement
    language sql immutable parallel safe as 'select $1[1]';`,
  BRIEF_HOLDINGS,
];
