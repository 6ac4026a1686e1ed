import { type GroupRow, type Holdings, type HoldingsRequest, joined } from "../../storage/mod.ts";
import { foldId, spellingsOf } from "../../support/mod.ts";
import { type Connection, unexpectedReply } from "./connection.ts";
import { decode, parseJson } from "./layout.ts";

/** Ways to read with few commands, since Upstash bills each one. */
const THRIFT = `
local NUL, ONE = string.char(0), string.char(1)
-- The most rows that a command reads on the chance that they are wanted, and the most arguments.
local WINDOW, BATCH = 32, 250

-- Lua's own < follows the server's locale, and a sorted set does not.
local function before(a, b)
  for i = 1, math.min(#a, #b) do
    local x, y = string.byte(a, i), string.byte(b, i)
    if x ~= y then return x < y end
  end
  return #a < #b
end
local function starts(text, prefix) return string.sub(text, 1, #prefix) == prefix end
local function past(prefix) return '(' .. string.sub(prefix, 1, -2) .. ONE end

local function fields(hash, names)
  local values = {}
  for i = 1, #names, BATCH do
    local found = redis.call('HMGET', hash, unpack(names, i, math.min(i + BATCH - 1, #names)))
    for j = 1, #found do values[i + j - 1] = found[j] or '' end
  end
  return values
end

-- Visits the members that start with one of the prefixes, which are sorted and end in NUL.
-- One window serves all the prefixes that it spans, so a small set costs one command.
local function under(set, prefixes, visit)
  local i, stop = 1, past(prefixes[#prefixes])
  while i <= #prefixes do
    local size = i == #prefixes and -1 or WINDOW
    local window = redis.call('ZRANGEBYLEX', set, '[' .. prefixes[i], stop, 'LIMIT', 0, size)
    local edge = #window == size and window[size]
    repeat
      local prefix, members = prefixes[i], window
      if edge and starts(edge, prefix) then
        members = redis.call('ZRANGEBYLEX', set, '[' .. prefix, past(prefix))
      end
      for _, member in ipairs(members) do
        if starts(member, prefix) then visit(member, prefix) end
      end
      i = i + 1
    until i > #prefixes or (edge and not before(prefixes[i], edge))
  end
end

-- Adds to a set the indexes of those KEYS that may exist, halving a span in which few do.
local function sift(found, from, to, count)
  local size = to - from + 1
  if not count and size > 1 and size <= BATCH then
    count = redis.call('EXISTS', unpack(KEYS, from, to))
  end
  if size < 1 or count == 0 then return end
  if size == 1 or (count and count * 4 >= size) then
    for i = from, to do found[i] = true end
    return
  end
  local middle = math.floor((from + to) / 2)
  local left = count and redis.call('EXISTS', unpack(KEYS, from, middle))
  sift(found, from, middle, left)
  sift(found, middle + 1, to, count and count - left)
end
`;

/*
 * The tree is one hash, so that the script can follow ids to groups with declared keys only.
 * From KEYS[5] on come the user's sets and the objects', each with its id at the same place in ARGV:
 * first the usual spellings, and from `rare` on the other spellings of UUIDs. The user leads both.
 */
const HOLDINGS = `${THRIFT}
local tree, groups, types = KEYS[2], KEYS[3], KEYS[4]
local typeWide, wholeGroups = ARGV[1] == 'true', ARGV[2] == 'true'
local rare, lastUser = tonumber(ARGV[3]), tonumber(ARGV[4])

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

local present = { [5] = true }
sift(present, 6, rare - 1)
sift(present, rare, #KEYS)
local function isUser(i) return i == 5 or (i >= rare and i <= lastUser) end

local users, memberships, ids = {}, {}, {}
for i = 5, #KEYS do
  if isUser(i) then
    users[#users + 1] = ARGV[i]
    for _, membership in ipairs(present[i] and redis.call('ZRANGE', KEYS[i], 0, -1) or {}) do
      memberships[#memberships + 1] = membership
      ids[#ids + 1] = split(membership)[1]
    end
  end
end
table.sort(users, before)
local nodes, wholes, above = fields(tree, ids), wholeGroups and fields(groups, ids) or {}, {}
for _, text in ipairs(nodes) do
  local node = split(text)
  for depth = 2, #node do above[node[depth]] = true end
end

local grants, placed, toPlace = {}, {}, {}
if typeWide then
  local grantees = {}
  for _, user in ipairs(users) do grantees[#grantees + 1] = user .. NUL .. NUL end
  for id in pairs(above) do grantees[#grantees + 1] = NUL .. id .. NUL end
  table.sort(grantees, before)
  under(types, grantees, function(member, grantee)
    grants[#grants + 1] = string.sub(member, #grantee + 1)
  end)
end
for i = 6, #KEYS do
  if present[i] and not isUser(i) then
    local toGroups = ARGV[i] .. NUL .. NUL
    local prefixes = #memberships > 0 and { toGroups } or {}
    for _, user in ipairs(users) do prefixes[#prefixes + 1] = ARGV[i] .. NUL .. user .. NUL end
    under(KEYS[i], prefixes, function(grant, prefix)
      if prefix == toGroups then
        local columns = split(grant)
        local group, reach = columns[4], columns[6]
        if reach == 'upstream' or reach == 'siblings' then
          toPlace[#toPlace + 1] = group
          placed[#grants + 1] = #toPlace
        elseif not above[group] then
          return
        end
      end
      grants[#grants + 1] = grant
    end)
  end
end
local paths, places = fields(tree, toPlace), {}
for i = 1, #grants do places[i] = placed[i] and paths[placed[i]] or '' end
return reply({ memberships, nodes, wholes, grants, places })
`;

/** The one script behind a batch of checks. It looks under every spelling of the user's id. */
export async function readHoldings(
  connection: Connection,
  { userId, typeWide, groups, objects }: HoldingsRequest,
): Promise<Holdings> {
  const users = spellingsOf(userId)
    .map((id) => ({ id, key: connection.key("memberships:user", id), arg: id }));
  const sets = [
    ...users,
    ...objects.map(({ resource, id }) => ({
      id,
      key: connection.key("grants:object", resource, id),
      arg: joined([resource, id]),
    })),
  ];
  const usual = sets.filter(({ id }) => id === foldId(id));
  const ordered = [...usual, ...sets.filter(({ id }) => id !== foldId(id))];
  const rare = 5 + usual.length;
  const [memberships = [], nodes = [], wholes = [], grants = [], places = []] = await connection
    .run(
      HOLDINGS,
      [
        connection.key("tree"),
        connection.key("groups"),
        connection.key("grants:types"),
        ...ordered.map(({ key }) => key),
      ],
      [
        `${typeWide}`,
        `${groups}`,
        `${rare}`,
        `${rare + users.length - 2}`,
        ...ordered.map(({ arg }) => arg),
      ],
      5,
      "read",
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
