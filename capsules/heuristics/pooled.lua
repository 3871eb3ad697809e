-- All caches act as one, for the least load on the origin, and the busiest pages are also kept near the clients.
-- One cache on its way keeps each page that the server sends, and tells the nodes above. They refer the next
-- requests to it. A page that no cache has is fetched by the shortest route.
local parameters = {
  busy = 3, -- a client's first cache takes a copy of its own after this many misses
  window = 0.25, -- within this share of the time in which it turns over
}

local SHARDS, SHARD_SIZE = 1024, 500 -- of the directory; small tables grow without overrunning a hook

-- For a page's hash, the cache at or below this node that fetched it last. A shard that overflows starts afresh.
local holders, sizes = {}, {}

local function holder_of(id) return holders[id % SHARDS] and holders[id % SHARDS][id] end

local function set_holder(id, name)
  local shard = id % SHARDS
  if (sizes[shard] or SHARD_SIZE) >= SHARD_SIZE then holders[shard], sizes[shard] = {}, 0 end
  sizes[shard] = sizes[shard] + (name and 1 or 0) - (holders[shard][id] and 1 or 0)
  holders[shard][id] = name
end

local function record(id, name, holds)
  if holds or holder_of(id) == name then set_holder(id, holds and name or nil) end
end

local function announce(node, page, holds)
  record(node:hash(page), node.name, holds)
  if node.upstream then node:send("holding", node.origin, { node:hash(page), holds }) end
end

-- The seconds in which this cache has stored as much as it has room for.
local elapsed, last_store = 0, nil

local function turnover(node)
  last_store = last_store or node.now
  return elapsed + node.now - last_store
end

-- A request's notes name the cache that will keep the page, and its bid. A cache with a stale copy wins, or else
-- the one that turns over most slowly, so that pages last about as long in every cache.
local function bid(node, request)
  local seconds = node:holds(request) and math.huge or turnover(node)
  if seconds > (request.notes[2] or -1) then request.notes = { node.name, seconds } end
end

local function hold_if_busy(node, request)
  local misses = node:tally(request, request.count, math.max(parameters.window * turnover(node), 1e-3))
  if misses >= parameters.busy then node:hold(request) end
end

return {
  name = "pooled",
  eviction = "clock",
  parameters = parameters,

  on_request = function(node, request)
    if node.can_cache then bid(node, request) end
    local id = node:hash(request)
    if request.via then return record(id, request.via, false) end -- it was referred, in vain
    if node.can_cache and request.caches_passed == 0 then hold_if_busy(node, request) end
    local holder = holder_of(id)
    if holder and holder ~= node.name and holder ~= request.notes[1] then node:refer(request, holder) end
  end,

  on_hit = function(_, hit)
    if hit.hops > 0 then hit.notes = nil end -- the pool has it already
  end,

  on_data = function(node, data)
    if data.notes[1] ~= node.name or not data.cacheable then return end
    if node:holds(data) then announce(node, data, true) else node:store(data) end
  end,

  on_store = function(node, page)
    elapsed, last_store = turnover(node) * math.max(1 - page.room / node.capacity, 0), node.now
    announce(node, page, true)
  end,

  on_evict = function(node, page) announce(node, page, false) end,

  capsules = {
    holding = function(_, news) record(news.notes[1], news.source, news.notes[2]) end,
  },
}
