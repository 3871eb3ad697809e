-- Equal replicas act as one cache. Each page has one owner, which alone asks the server for it. A page that is
-- busy at another replica is copied there, and copies give way when the owned pages need their room.
local parameters = {
  busy = 4, -- a replica copies a page after this many recent misses of its own clients
  share = 0.1, -- of a full cache, which the copies may keep
}

local MOST_COPIES, LONGEST_KEY = 16384, 512

-- This replica's copies, in a ring from the oldest to the newest.
local keys, rooms, oldest, count, taken = {}, {}, 0, 0, 0

-- Returns whether that has made room.
local function drop_oldest(node)
  local place = oldest % MOST_COPIES + 1
  local key = keys[place]
  oldest, count, taken = oldest + 1, count - 1, taken - rooms[place]
  local is_copy = node:holds(key) and node:owner(key) ~= node.name
  if is_copy then node:drop(key) end
  return is_copy
end

local function copy_if_busy(node, data)
  local misses = node:sketch(data, data.count, math.max(node.pages, 100))
  local room = data.room or 0
  if misses < parameters.busy or room > parameters.share * node.capacity or #data.key > LONGEST_KEY then return end
  if count == MOST_COPIES then drop_oldest(node) end
  local place = (oldest + count) % MOST_COPIES + 1
  keys[place], rooms[place], count, taken = data.key, room, count + 1, taken + room
  node:store(data)
end

-- How often in a row a former owner has lacked the page. After many such misses only a few requests still try.
local in_vain = 0

-- The owner of a very large page's first part may be fetching the rest too.
local function ask_others_first(node, request, former)
  local tried = request.via ~= node.name and request.via
  local first = request.part > 0 and node:owner(request, 0)
  if first and first ~= node.name and not tried then
    node:refer(request, first)
  elseif former == tried then
    in_vain = in_vain + 1
  elseif former and (in_vain < 200 or math.random() < 0.02) then
    node:refer(request, former)
  end
end

return {
  name = "cluster",
  parameters = parameters,

  on_request = function(node, request)
    local owner, former = node:owner(request)
    if owner == node.name then
      ask_others_first(node, request, former)
    elseif owner then
      node:detour(request, owner)
    end
  end,

  on_data = function(node, data)
    if not data.cacheable or not node.can_cache then return end
    -- A replica that is taken for the owner acts as one, even while it knows other members.
    if node:owner(data) == node.name or (data.via == node.name and data.part == 0) then
      if not data.from_server then in_vain = 0 end
      node:store(data)
    elseif data.caches_left == 0 and not data.renewal and not node:holds(data) then
      copy_if_busy(node, data)
    end
  end,

  on_full = function(node)
    for _ = 1, 100 do
      if taken <= parameters.share * node.capacity or drop_oldest(node) then return end
    end
  end,
}
