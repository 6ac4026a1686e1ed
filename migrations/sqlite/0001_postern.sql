create table if not exists postern_state (
  id integer primary key check (id = 1),
  format integer not null,
  revision integer not null default 0,
  exclusive_revision integer not null default 0,
  claimant text not null default '',
  claimed_until real not null default 0
);
--> statement-breakpoint
create table if not exists postern_groups (
  id text not null,
  name text not null,
  parent text not null,
  path text not null,
  full_name text not null,
  codename text not null,
  description text not null,
  type text not null,
  entities text not null,
  properties text not null,
  search text not null,
  primary key (id)
) without rowid;
--> statement-breakpoint
create index if not exists postern_groups_by_name on postern_groups (name, id);
--> statement-breakpoint
create index if not exists postern_groups_by_parent on postern_groups (parent, name, id);
--> statement-breakpoint
create table if not exists postern_memberships (
  group_id text not null,
  user_id text not null,
  roles text not null,
  expires_at integer,
  primary key (group_id, user_id)
) without rowid;
--> statement-breakpoint
create index if not exists postern_memberships_by_user on postern_memberships (user_id, group_id);
--> statement-breakpoint
create index if not exists postern_memberships_by_expiry on postern_memberships (expires_at)
  where expires_at is not null;
--> statement-breakpoint
create table if not exists postern_grants (
  resource text not null,
  object_id text not null,
  user_id text not null,
  group_id text not null,
  action text not null,
  reach text not null,
  role text not null,
  group_type text not null,
  source text not null,
  expires_at integer,
  definition text,
  primary key (resource, object_id, user_id, group_id, action, reach, role, group_type, source),
  check ((user_id = '') <> (group_id = ''))
) without rowid;
--> statement-breakpoint
create index if not exists postern_grants_by_grantee on postern_grants (
  user_id, group_id, resource, object_id, action, reach, role, group_type, source, expires_at
);
--> statement-breakpoint
create index if not exists postern_grants_on_types on postern_grants (user_id, group_id)
  where object_id = '';
--> statement-breakpoint
create index if not exists postern_grants_of_group_roles on postern_grants (group_id, resource)
  where user_id = '' and instr(action, '.') > 0;
--> statement-breakpoint
create index if not exists postern_grants_of_shared_roles on postern_grants (resource)
  where reach in ('upstream', 'siblings') and instr(action, '.') > 0;
--> statement-breakpoint
create index if not exists postern_grants_of_custom_roles on postern_grants (action, user_id)
  where substr(action, 1, 7) = 'custom.';
--> statement-breakpoint
create index if not exists postern_grants_by_source on postern_grants (source) where source <> '';
--> statement-breakpoint
create index if not exists postern_grants_by_expiry on postern_grants (expires_at)
  where expires_at is not null;
--> statement-breakpoint
create table if not exists postern_labels (
  catalogue text not null,
  codename text not null,
  label text not null,
  search text not null,
  primary key (catalogue, codename)
) without rowid;
--> statement-breakpoint
create table if not exists postern_profiles (
  user_id text not null,
  name text not null,
  email text not null,
  properties text not null,
  search text not null,
  primary key (user_id)
) without rowid;
--> statement-breakpoint
create table if not exists postern_journal (
  id text not null primary key,
  at integer not null,
  action text not null,
  user_id text not null,
  user_label text not null,
  resource text not null,
  object_id text not null,
  object_label text not null,
  description text not null,
  payload text not null,
  method text not null,
  path text not null,
  request_id text not null,
  search text not null,
  seal integer not null default 0
);
--> statement-breakpoint
create index if not exists postern_journal_by_time on postern_journal (at, id);
--> statement-breakpoint
create index if not exists postern_journal_by_user on postern_journal (user_id, at, id);
--> statement-breakpoint
create index if not exists postern_journal_by_action on postern_journal (action, at, id);
--> statement-breakpoint
create index if not exists postern_journal_by_object on postern_journal (resource, object_id, at, id);
--> statement-breakpoint
create index if not exists postern_journal_unsealed on postern_journal (at, id) where seal = 0;
--> statement-breakpoint
create table if not exists postern_journal_places (
  place text not null,
  at integer not null,
  id text not null,
  primary key (place, at, id)
) without rowid;
--> statement-breakpoint
create index if not exists postern_journal_places_by_entry on postern_journal_places (id);
--> statement-breakpoint
create table if not exists postern_seals (
  number integer primary key check (number > 0),
  body text not null,
  mac text not null
);
--> statement-breakpoint
insert or ignore into postern_state (id, format) values (1, 1);
