/*
 * The one script behind a batch of checks. It touches declared keys only, which is why the tree is
 * one hash, and why the roles of all groups are in one set.
 */
import { CUSTOM_ROLE, EVERYONE, SWEEP_LIMITS } from "../../storage/mod.ts";
import { compact } from "./connection.ts";
import { BATCHED_READS } from "./batched_reads_script.ts";

/*
 * KEYS[2] and KEYS[3] are the marks of `hints.ts`. After the fixed keys come sets, each with an
 * entry of ARGV that starts with its kind: "m" for a user's memberships, "u" for their grants and
 * "o" for an object's. They are in three spans: the user's, the objects', and those of the other
 * spellings of UUIDs, which are seldom there.
 */
const START = `
local anyPublic, anyGroupRoles = marks[2], marks[3]
local tree, groups, types, definitions, defined = unpack(KEYS, 4, 8)
local at = 0
local function take()
  at = at + 1
  return ARGV[at]
end
local function takeList()
  local list = {}
  for i = 1, tonumber(take()) do list[i] = take() end
  return list
end
local typeWide, detail = take() == 'true', take()
local first, objectsFrom, rareFrom = tonumber(take()), tonumber(take()), tonumber(take())
local customRoles = takeList()

local present, users, sets = {}, {}, { m = {}, u = {}, o = {} }
for i = first, objectsFrom - 1 do present[i] = true end
if objectsFrom > first or anyPublic then
  sift(present, objectsFrom, rareFrom - 1)
  sift(present, rareFrom, #KEYS)
end
for i = first, #KEYS do
  local entry = take()
  local kind, id = sub(entry, 1, 1), sub(entry, 2)
  if kind == 'm' then users[#users + 1] = id end
  if present[i] then table.insert(sets[kind], { key = KEYS[i], id = id }) end
end

local memberships, ids = {}, {}
for _, set in ipairs(sets.m) do
  for _, membership in ipairs(redis.call('ZRANGE', set.key, 0, -1)) do
    memberships[#memberships + 1] = membership
    ids[#ids + 1] = column(membership, 1)
  end
end
-- A node is a group's type and then its path. Walked from its end, it soon meets a known group.
-- For each group on the user's paths, above has their first membership beneath it, or false.
local nodes, above = each('HMGET', tree, ids), {}
for i, node in ipairs(nodes) do
  local backwards, from = string.reverse(node), #ids[i] + 1
  above[ids[i]] = above[ids[i]] or false
  while true do
    local to = find(backwards, NUL, from + 1, true)
    local id = to and sub(node, 1 - to, -1 - from)
    if not id or above[id] then break end
    above[id], from = i, to
  end
end

local grants, placed, toPlace, overflowed, swept = {}, {}, {}, {}, {}
local function keep(grant) grants[#grants + 1] = grant end
local function keepOfGroup(grant)
  local group, reach = column(grant, 4), column(grant, 6)
  if reach == 'upstream' or reach == 'siblings' then
    toPlace[#toPlace + 1] = group
    placed[#grants + 1] = #toPlace
  elseif above[group] == nil then
    return
  end
  keep(grant)
end
local function isCustom(grant)
  return find(grant, NUL .. '${CUSTOM_ROLE}', 1, true) and
    find(column(grant, 5), '${CUSTOM_ROLE}', 1, true) == 1
end

if typeWide then
  local grantees = {}
  for _, user in ipairs(users) do grantees[#grantees + 1] = user .. NUL .. NUL end
  for id in pairs(above) do grantees[#grantees + 1] = NUL .. id .. NUL end
  under(types, 2, grantees, function(member, grantee)
    local leaf = byte(grantee) == 0 and above[sub(grantee, 2, -2)] == false
    if not (leaf and column(member, 8) == 'downstream') then keep(sub(member, #grantee + 1)) end
  end)
end
`;

const SWEEP = `
local public, groupRoles, witnesses = unpack(KEYS, 9, 11)
local extent, resources = take(), takeList()
local starts, found = {}, {}
for i, resource in ipairs(resources) do
  starts[i] = resource .. NUL
  found[resource] = { own = {}, shared = {} }
end

local LIMITS = { own = ${SWEEP_LIMITS.own}, shared = ${SWEEP_LIMITS.shared} }
local function isOver(rows, kind) return extent == 'bounded' and #rows > LIMITS[kind] end
-- Reads at most one row more than a limit allows.
local function gather(set, width, prefixes, kindOf)
  under(set, width, prefixes, function(member, prefix)
    local rows = found[column(prefix, 1)][kindOf(prefix)]
    rows[#rows + 1] = width == 1 and member or sub(member, #prefix + 1)
  end, extent == 'bounded' and function(prefix)
    local kind = kindOf(prefix)
    return math.max(0, LIMITS[kind] + 1 - #found[column(prefix, 1)][kind])
  end)
end
for _, set in ipairs(sets.u) do gather(set.key, 1, starts, function() return 'own' end) end
if anyPublic then gather(public, 1, starts, function() return 'shared' end) end
if anyGroupRoles and #memberships > 0 then
  local prefixes = {}
  for _, start in ipairs(starts) do
    prefixes[#prefixes + 1] = start .. NUL
    for id in pairs(above) do prefixes[#prefixes + 1] = start .. id .. NUL end
  end
  gather(groupRoles, 2, prefixes, function(prefix)
    return column(prefix, 2) == '' and 'shared' or 'own'
  end)
end

local hints, keys = {}, {}
for _, resource in ipairs(resources) do
  local whole = true
  for kind, rows in pairs(found[resource]) do
    if isOver(rows, kind) then whole, rows = false, {} end
    for _, row in ipairs(rows) do
      if extent ~= 'custom' or isCustom(row) then
        if byte(row, #leading(row, 2) + 1) ~= 0 then
          keep(row)
        else
          hints[#hints + 1] = row
          keys[#keys + 1] = sub(leading(row, 9), 1, -2)
        end
      end
    end
  end
  if not whole then overflowed[#overflowed + 1] = resource end
  -- Groups' permissions are not swept, so a member still needs the objects' own sets.
  swept[resource] = whole and extent ~= 'custom' and #memberships == 0
end
for i, score in ipairs(each('ZMSCORE', witnesses, keys)) do
  if score ~= '' then keepOfGroup(hints[i]) end
end
`;

const END = `
local everyone = '${EVERYONE}'
for _, set in ipairs(sets.o) do
  if not swept[column(set.id, 1)] then
    local object = set.id .. NUL
    local prefixes = #memberships > 0 and { object .. NUL } or {}
    for _, user in ipairs(users) do prefixes[#prefixes + 1] = object .. user .. NUL end
    if anyPublic then prefixes[#prefixes + 1] = object .. everyone .. NUL end
    under(set.key, 3, prefixes, function(grant, prefix)
      if #prefix == #object + 1 then keepOfGroup(grant) else keep(grant) end
    end)
  end
end

local actions, named, hinted = {}, {}, {}
for _, grant in ipairs(grants) do
  if isCustom(grant) then customRoles[#customRoles + 1] = column(grant, 5) end
end
for _, action in ipairs(customRoles) do
  if not named[action] then actions[#actions + 1] = action end
  named[action] = true
end
for _, row in ipairs(each('HMGET', definitions, actions)) do
  if row ~= '' then hinted[#hinted + 1] = row end
end
for i, score in ipairs(each('ZMSCORE', defined, hinted)) do
  if score ~= '' then keep(hinted[i]) end
end

local paths, places = each('HMGET', tree, toPlace), {}
for i = 1, #grants do places[i] = placed[i] and paths[placed[i]] or '' end

-- Of many memberships, keeps one that never expires and those that the grants need.
if detail == 'reached' and #memberships > WINDOW then
  local at, beneath, lasting = {}, {}, nil
  -- The JSON comes last, and within its strings a quote is escaped.
  local function lasts(membership) return find(split(membership)[3], '"expiresAt":null', 1, true) end
  for i, grant in ipairs(grants) do
    local group = column(grant, 4)
    local reach = group ~= '' and column(grant, 6)
    if reach == '' or reach == 'subtree' then at[group] = true end
    local first = (reach == 'subtree' or reach == 'downstream') and above[group]
    -- Unless the grant is for some members only, one membership is as good as another.
    if first and lasts(memberships[first]) and column(grant, 7) .. column(grant, 8) == '' then
      at[ids[first]] = true
    elseif first then
      beneath[group] = true
    end
    if reach == 'upstream' or reach == 'siblings' then
      local path = split(places[i])
      for depth = 2, reach == 'upstream' and #path or 0 do at[path[depth]] = true end
      if reach == 'siblings' and #path > 2 then beneath[path[#path - 1]] = true end
    end
  end
  local marked, kept, keptNodes = {}, {}, {}
  for id in pairs(beneath) do marked[#marked + 1] = NUL .. id .. NUL end
  for i, membership in ipairs(memberships) do
    local needed = not lasting or at[ids[i]] or #marked > WINDOW
    for j = 1, needed and 0 or #marked do needed = needed or find(nodes[i], marked[j], 1, true) end
    lasting = lasting or lasts(membership)
    if needed then
      kept[#kept + 1] = membership
      keptNodes[#kept] = nodes[i]
    end
  end
  memberships, nodes = kept, keptNodes
end
local wholes = detail == 'groups' and each('HMGET', groups, ids) or {}
return reply({ memberships, nodes, wholes, grants, places, overflowed })
`;

/** A policy without roles does not send the sweep. */
export const HOLDINGS: string = compact(BATCHED_READS + START + END);
export const HOLDINGS_WITH_SWEEP: string = compact(BATCHED_READS + START + SWEEP + END);
