import type { GroupRow, Holdings, HoldingsRequest } from "../../directory/store.ts";
import { joined } from "../rows.ts";
import { type Connection, unexpectedReply } from "./connection.ts";
import { decode, parseJson } from "./layout.ts";

// The tree is one hash, so that the script can follow ids to groups with declared keys only.
const HOLDINGS = `
local tree, groups, joins, types = KEYS[2], KEYS[3], KEYS[4], KEYS[5]
local user, typeWide, wholeGroups = ARGV[1], ARGV[2] == 'true', ARGV[3] == 'true'
local NUL, ONE = string.char(0), string.char(1)

local function split(text)
  local parts, from = {}, 1
  while true do
    local to = string.find(text, NUL, from, true)
    if not to then
      parts[#parts + 1] = string.sub(text, from)
      return parts
    end
    parts[#parts + 1] = string.sub(text, from, to - 1)
    from = to + 1
  end
end
local function range(key, prefix)
  return redis.call('ZRANGEBYLEX', key, '[' .. prefix .. NUL, '(' .. prefix .. ONE)
end

local memberships = redis.call('ZRANGE', joins, 0, -1)
local nodes, wholes, above = {}, {}, {}
for i, membership in ipairs(memberships) do
  local id = split(membership)[1]
  nodes[i] = redis.call('HGET', tree, id) or ''
  if wholeGroups then wholes[i] = redis.call('HGET', groups, id) or '' end
  local node = split(nodes[i])
  for depth = 2, #node do above[node[depth]] = true end
end

local grants, places = {}, {}
local function keep(grant, place)
  grants[#grants + 1] = grant
  places[#grants] = place or ''
end
local function keepTypeWide(grantee)
  for _, member in ipairs(range(types, grantee)) do keep(string.sub(member, #grantee + 2)) end
end

if typeWide then
  keepTypeWide(user .. NUL)
  for id in pairs(above) do keepTypeWide(NUL .. id) end
end
for i = 6, #KEYS do
  local object = ARGV[i - 2]
  for _, grant in ipairs(range(KEYS[i], object .. NUL .. user)) do keep(grant) end
  if #memberships > 0 then
    for _, grant in ipairs(range(KEYS[i], object .. NUL)) do
      local columns = split(grant)
      local group, reach = columns[4], columns[6]
      if reach == 'upstream' or reach == 'siblings' then
        keep(grant, redis.call('HGET', tree, group))
      elseif above[group] then
        keep(grant)
      end
    end
  end
end
return reply({ memberships, nodes, wholes, grants, places })
`;

/** The one script behind a batch of checks. */
export async function readHoldings(
  connection: Connection,
  { userId, typeWide, groups, objects }: HoldingsRequest,
): Promise<Holdings> {
  const [memberships = [], nodes = [], wholes = [], grants = [], places = []] = await connection
    .run(
      HOLDINGS,
      [
        connection.key("tree"),
        connection.key("groups"),
        connection.key("memberships:user", userId),
        connection.key("grants:types"),
        ...objects.map(({ resource, id }) => connection.key("grants:object", resource, id)),
      ],
      [
        userId,
        `${typeWide}`,
        `${groups}`,
        ...objects.map(({ resource, id }) => joined([resource, id])),
      ],
      5,
    );
  if (places.length !== grants.length) throw unexpectedReply();
  return {
    memberships: memberships.map((member, index) => {
      const [type = "", ...path] = nodes[index]?.split("\0") ?? [];
      if (path.length === 0) throw unexpectedReply();
      const group = groups ? parseJson<GroupRow>(wholes[index]) : undefined;
      return { ...decode("memberships", member), type, path, group };
    }),
    grants: grants.map((member, index) => ({
      ...decode("grants", member),
      path: places[index]!.split("\0").slice(1),
    })),
  };
}
