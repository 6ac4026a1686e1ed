import { columnName, literal } from "../../sql/mod.ts";
import {
  BRIEF_LIMIT,
  CUSTOM_ROLE,
  DEFINITION,
  EVERYONE,
  EVERYTHING,
  type Holdings,
  type HoldingsRequest,
  KEYS,
  MAX_PROBES,
  type PlacedGrant,
  type PlacedMembership,
  type Sweep,
  SWEEP_LIMITS,
} from "../../storage/mod.ts";
import { spellingsOf } from "../../support/mod.ts";
import { checkFormat, GOES_ACROSS, IS_CUSTOM_ROLE, IS_ROLE } from "./migrations.ts";
import { type Bound, parameter, type Statement, unionAll } from "./statement.ts";
import { asObject } from "./tables.ts";

/* The statement behind a batch of checks. `cross join` and `indexed by` fix its plan. */

/** What a row of the reply is. A sweep's rows are tagged with their kind. */
type Tag = "format" | "member" | "grant" | keyof typeof SWEEP_LIMITS;

/** Terms of its own are the quickest for a resource, but D1 takes only 100 KB of them. */
const MAX_SEPARATE_SWEEPS = 8;

/**
 * Which memberships are read: all, all if they are few, or those of the groups that the grants on
 * the objects may reach. The last two give up past their limits.
 */
type Members = "all" | "few" | "probed";

const limitsOf = (brief?: boolean) => brief ? { ...SWEEP_LIMITS, own: BRIEF_LIMIT } : SWEEP_LIMITS;

/** What the text of the statement depends on. */
interface Form {
  readonly members: Members;
  readonly brief: boolean | undefined;
  readonly spellings: number;
  readonly typeWide: boolean;
  readonly groups: boolean;
  readonly objects: boolean;
  /** How many parameters name the swept resources, or "many" if one names them all. */
  readonly swept: number | "many";
  readonly extent: Sweep["extent"] | undefined;
  readonly customRoles: boolean;
}

function grantRow(p: string, tag: Tag, extra = "null"): string {
  const path = `case when g.${GOES_ACROSS} then
    (select path from ${p}groups where id = g.group_id) end`;
  return `json_array('${tag}', ${KEYS.grants.map((column) => `g.${columnName(column)}`)},
    g.expires_at, ${path}, ${extra}) as v`;
}

/**
 * Defines `probes`, the groups that the grants `onObjects` may reach, and one that the user is in.
 * If that membership lasts, it serves for a grant to all the members beneath one of its ancestors.
 */
function probesOf(p: string, mine: string, onObjects: string): string {
  return `one as materialized (
      select g.id, iif(m.expires_at is null, g.path, '[]') as path from ${mine} limit 1
    ), given as materialized (
      select t.id, t.path, t.parent, r.reach, r.role || r.group_type <> '' as is_narrow
      from (select g.* from ${onObjects} and user_id = '') r
      cross join ${p}groups t on t.id = r.group_id
    ), probes(id, descends) as (
      select id, 0 from one
      union all select id, reach in ('subtree', 'downstream') and (is_narrow or id not in (
        select up.value from one cross join json_each(one.path) up where up.value <> one.id
      )) from given
      union all select up.value, 0 from given cross join json_each(given.path) up
        where reach = 'upstream'
      union all select g.id, 0 from given cross join ${p}groups g
        where reach = 'siblings' and g.parent = nullif(given.parent, '')
      union all select g.id, 1 from probes cross join ${p}groups g
        where descends and g.parent = probes.id
      limit ${MAX_PROBES}
    ),`;
}

/** Its parameters are the user's spellings, the swept resources, the objects and the custom roles. */
function textOf(p: string, form: Form): string {
  let count = 0;
  const next = () => parameter(++count);
  const spellings = Array.from({ length: form.spellings }, next);
  const isMine = `user_id in (${spellings})`;
  const everyone = literal(EVERYONE);
  const grants = (index: string) => `${p}grants g indexed by ${p}grants_${index}`;
  const ifMember = "(select 1 from above limit 1) cross join";
  const terms: string[] = [];
  const find = (tag: Tag, source: string) => {
    const term = `select ${grantRow(p, tag)}, g.action from ${source}`;
    if (tag !== "own" && tag !== "shared") terms.push(term);
    else if (form.extent === "all") terms.push(term);
    else if (form.extent === "custom") terms.push(`${term} and ${IS_CUSTOM_ROLE}`);
    else terms.push(`select * from (${term} limit ${limitsOf(form.brief)[tag] + 1})`);
  };

  if (form.typeWide) {
    const onTypes = `${grants("on_types")} where object_id = ''`;
    find("grant", `${onTypes} and ${isMine} and group_id = ''`);
    find("grant", `above cross join ${onTypes} and user_id = '' and group_id = above.id`);
  }
  const sweep = (resource: string) => {
    const on = `resource = ${resource}`;
    const roles = `${on} and ${IS_ROLE} and object_id <> ''`;
    const ofUser = `${grants("by_grantee")} where group_id = '' and ${on}`;
    find("own", `${ofUser} and ${isMine}`);
    find(
      "own",
      `above cross join ${grants("of_group_roles")}
      where user_id = '' and group_id = above.id and ${roles}`,
    );
    find("shared", `${ofUser} and user_id = ${everyone}`);
    find("shared", `${ifMember} ${grants("of_shared_roles")} where ${GOES_ACROSS} and ${roles}`);
  };
  if (form.swept === "many") {
    const [first, resources] = [terms.length, next()];
    sweep("s.value");
    // Each resource has a limit of its own, which only a subquery can keep.
    terms.push(
      ...terms.splice(first).map((term) =>
        `select r.value, r.value ->> 5 from json_each(${resources}) s
      cross join json_each((select json_group_array(v || '') from (${term}))) r`
      ),
    );
  } else for (let left = form.swept; left > 0; left--) sweep(next());
  const onObjects = form.objects && `json_each(${next()}) o cross join ${p}grants g not indexed
      where resource = o.value ->> 0 and object_id = o.value ->> 1`;
  if (onObjects) {
    find("grant", `${onObjects} and user_id in (${spellings}, ${everyone})`);
    find(
      "grant",
      `${ifMember} ${onObjects} and user_id = '' and (${GOES_ACROSS} or +group_id in above)`,
    );
  }
  const wanted = [
    `select action from found where ${IS_CUSTOM_ROLE}`,
    ...form.customRoles ? [`select value from json_each(${next()})`] : [],
  ];
  const memberships = `${p}memberships m indexed by ${p}memberships_by_user`;
  const mine = `${memberships} cross join ${p}groups g on g.id = m.group_id`;
  const isProbed = form.members === "probed" && onObjects;
  const probes = isProbed ? probesOf(p, `${mine} where ${isMine}`, onObjects) : "";
  const fits = {
    all: "1",
    few: `(select 1 from ${memberships} where ${isMine} limit 1 offset ${BRIEF_LIMIT}) is null`,
    probed: `(select count(*) from probes) < ${MAX_PROBES}`,
  }[form.members];
  // In the `where`, the test would be made for each membership.
  const read = `(select 1 where ${fits}) cross join ${mine}`;
  const isRead = isProbed ? `${isMine} and m.group_id in (select id from probes)` : isMine;
  return `with recursive ${probes} above(id) as materialized (
      select distinct up.value from ${read} cross join json_each(g.path) up where ${isRead}
    ), found(v, action) as materialized (${unionAll(terms) || "select '', '' where 0"})
    select json_array('format', format, ${fits}) as v from ${p}state
    union all select json_array(
      'member', m.group_id, m.user_id, json(m.roles), m.expires_at, json(g.path), g.type,
      ${form.groups ? asObject("groups", "g.") : "null"}
    ) from ${read} where ${isRead}
    union all select v from found
    union all select ${grantRow(p, "grant", "g.definition")} from ${grants("of_custom_roles")}
    where ${IS_CUSTOM_ROLE} and user_id = ${literal(DEFINITION)} and action in (${
    unionAll(wanted)
  })`;
}

const texts = new Map<string, string>();

export function holdingsQuery(
  prefix: string,
  request: HoldingsRequest,
  members: Members = "all",
): Statement {
  const { userId, typeWide, groups, brief, objects, sweep, customRoles = [] } = request;
  // In a key column "" is a group's row, and nothing equals null.
  const values: Bound[] = userId ? spellingsOf(userId) : [null];
  const swept = sweep?.resources ?? [];
  const form: Form = {
    members,
    brief,
    spellings: values.length,
    typeWide,
    groups,
    objects: objects.length > 0,
    swept: swept.length > MAX_SEPARATE_SWEEPS ? "many" : swept.length,
    extent: sweep?.extent,
    customRoles: customRoles.length > 0,
  };
  values.push(...form.swept === "many" ? [JSON.stringify(swept)] : swept);
  if (form.objects) values.push(JSON.stringify(objects.map(({ resource, id }) => [resource, id])));
  if (form.customRoles) values.push(JSON.stringify(customRoles.map((id) => CUSTOM_ROLE + id)));
  const key = `${prefix} ${Object.values(form)}`;
  if (texts.size > 500) texts.clear();
  return { text: texts.get(key) ?? texts.set(key, textOf(prefix, form)).get(key)!, values };
}

function toGrant(values: string[]): PlacedGrant {
  const [resource, objectId, userId, groupId, action, reach, role, groupType, source] = values;
  const [expiresAt, path, definition] = values.slice(KEYS.grants.length);
  // One literal, which is several times quicker to build than an object that grows.
  const grant = {
    resource,
    objectId,
    userId,
    groupId,
    action,
    reach,
    role,
    groupType,
    source,
    expiresAt,
    path: path ? JSON.parse(path) : [],
  };
  return (definition === null ? grant : { ...grant, definition }) as unknown as PlacedGrant;
}

/** Undefined if the statement gave up on the memberships. */
function toHoldings(
  rows: readonly string[],
  { sweep, brief }: HoldingsRequest,
): Holdings | undefined {
  const limits = limitsOf(brief);
  let partial: "sweep" | undefined;
  const memberships: PlacedMembership[] = [];
  const found: [Tag, PlacedGrant][] = [];
  const counts = new Map<string, number>();
  const overflowed = new Set<string>();
  let format: unknown, fitted: unknown;
  for (const row of rows) {
    const [tag, ...values] = JSON.parse(row);
    if (tag === "format") [format, fitted] = values;
    else if (tag === "member") {
      const [groupId, userId, roles, expiresAt, path, type, group] = values;
      memberships.push({ groupId, userId, roles, expiresAt, path, type, ...group && { group } });
    } else found.push([tag, toGrant(values)]);
  }
  checkFormat(format);
  if (!fitted) return undefined;
  const mayOverflow = sweep?.extent === "bounded" && found.length > SWEEP_LIMITS.shared;
  for (const [tag, { resource }] of mayOverflow ? found : []) {
    if (tag !== "own" && tag !== "shared") continue;
    const count = (counts.get(tag + resource) ?? 0) + 1;
    counts.set(tag + resource, count);
    if (count > limits[tag]) overflowed.add(resource);
    if (brief && tag === "own" && count > limits.own) partial = "sweep";
  }
  const fits = ([tag, { resource }]: [Tag, PlacedGrant]) =>
    (tag !== "own" && tag !== "shared") || (counts.get(tag + resource) ?? 0) <= limits[tag];
  const grants = (mayOverflow ? found.filter(fits) : found).map(([, grant]) => grant);
  return { memberships, grants, overflowed: [...overflowed], partial };
}

/** One statement, but for a brief read for a user in very many groups. */
export async function readHoldings(
  read: (statements: Statement[]) => Promise<readonly (readonly string[])[]>,
  prefix: string,
  request: HoldingsRequest,
): Promise<Holdings> {
  const attempt = async (request: HoldingsRequest, members: Members) =>
    toHoldings((await read([holdingsQuery(prefix, request, members)]))[0]!, request);
  const { brief, onlyReached, typeWide, objects } = request;
  const usual = await attempt(request, brief && onlyReached && objects.length > 0 ? "few" : "all");
  if (usual) return usual;
  // A grant on a type is stored as one on the object "".
  const types = new Set(typeWide ? [EVERYTHING, ...objects.map(({ resource }) => resource)] : []);
  const probed = await attempt({
    ...request,
    typeWide: false,
    sweep: undefined,
    objects: [...objects, ...[...types].map((resource) => ({ resource, id: "" }))],
  }, "probed");
  if (probed) return { ...probed, partial: "types" };
  return (await attempt({ ...request, brief: false }, "all"))!;
}
