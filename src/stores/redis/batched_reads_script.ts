/** Lua for reading with few commands, since Upstash bills each one. */
export const BATCHED_READS = `
local NUL, ONE = string.char(0), string.char(1)
local find, sub, byte = string.find, string.sub, string.byte
-- The most rows that a command reads on the chance that they are wanted, and the most arguments.
local WINDOW, BATCH = 32, 250

-- Lua's own < follows the server's locale, and a sorted set does not.
local function before(a, b)
  for i = 1, math.min(#a, #b) do
    local x, y = byte(a, i), byte(b, i)
    if x ~= y then return x < y end
  end
  return #a < #b
end
local function past(prefix) return '(' .. sub(prefix, 1, -2) .. ONE end

-- The first columns of a member, with the NUL that ends each.
local function leading(member, count)
  local at = 0
  for _ = 1, count do at = find(member, NUL, at + 1, true) end
  return sub(member, 1, at)
end
local function column(member, n)
  local at = 0
  for _ = 2, n do at = find(member, NUL, at + 1, true) end
  return sub(member, at + 1, find(member, NUL, at + 1, true) - 1)
end

local function split(text)
  local parts, from = {}, 1
  repeat
    local to = find(text, NUL, from, true)
    parts[#parts + 1] = sub(text, from, to and to - 1)
    from = to and to + 1
  until not from
  return parts
end

-- The answers of HMGET or ZMSCORE, with '' for none.
local function each(command, key, names)
  local values = {}
  for i = 1, #names, BATCH do
    local found = redis.call(command, key, unpack(names, i, math.min(i + BATCH - 1, #names)))
    for j = 1, #found do values[i + j - 1] = found[j] or '' end
  end
  return values
end

-- Visits the members whose first columns, so many of them, are one of the prefixes. One window
-- serves all the prefixes that it spans, so a small set costs one command. If given, room(prefix)
-- is the most members that are worth reading.
local function under(set, width, prefixes, visit, room)
  local wanted = {}
  for _, prefix in ipairs(prefixes) do wanted[prefix] = true end
  local function range(from, to, size)
    return size == 0 and {} or redis.call('ZRANGEBYLEX', set, from, to, 'LIMIT', 0, size)
  end
  local function whole(prefix)
    for _, member in ipairs(range('[' .. prefix, past(prefix), room and room(prefix) or -1)) do
      visit(member, prefix)
    end
  end
  -- Gives the last prefix that it covered, or nil if it reached the end.
  local function window(from, to, size, second)
    local members = range(from, to, size)
    local edge = members[size] and leading(members[size], width)
    -- In a large set, a window often ends before the second prefix.
    local single = edge and second and before(edge, second)
    for _, member in ipairs(members) do
      local prefix = leading(member, width)
      if wanted[prefix] and prefix ~= edge then
        visit(member, prefix)
      elseif single then
        break
      end
    end
    if edge and wanted[edge] then whole(edge) end
    return edge
  end

  -- Sorting many prefixes takes longer than reading a few members for each.
  if #prefixes > WINDOW then
    local edge, rest = window('-', '+', #prefixes * 4), {}
    for _, prefix in ipairs(edge and prefixes or {}) do
      if before(edge, prefix) then rest[#rest + 1] = prefix end
    end
    prefixes = rest
  end
  table.sort(prefixes, before)
  local i = 1
  while i < #prefixes do
    local edge = window('[' .. prefixes[i], past(prefixes[#prefixes]), WINDOW, prefixes[i + 1])
    if not edge then return end
    repeat i = i + 1 until i > #prefixes or before(edge, prefixes[i])
  end
  if prefixes[i] then whole(prefixes[i]) end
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
