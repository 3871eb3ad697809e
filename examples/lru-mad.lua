-- An eviction policy, for --eviction: LRU-MAD, from Atre et al., "Caching with Delayed Hits". A miss delays every
-- request that comes while the page is being fetched. Each page has the mean of that aggregate delay over its bursts of
-- requests, and the page with the least delay for each second since its latest request goes.
local parameters = {
  sample = 256, -- of more pages than this, so many are compared
  remember = 20000, -- the pages that are not held, and whose history is kept; up to twice as many are
}
local held, keys = {}, {} -- by key; and in a list, to draw from
local recent, older, recent_count = {}, {}, 0

local function remember(key, page)
  if recent_count >= parameters.remember then recent, older, recent_count = {}, recent, 0 end
  recent[key], recent_count = page, recent_count + 1
  return page
end

local function history(key)
  return held[key] or recent[key]
    or remember(key, older[key] or { bursts = 0, delay = 0, fetch = 0, start = 0, last = 0 })
end

return {
  name = "lru-mad",
  parameters = parameters,

  on_request = function(node, request) history(request.key).last = node.now end,

  on_data = function(node, data)
    if held[data.key] then return end -- the requests for a stale copy have come to on_hit
    local page = history(data.key)
    page.fetch, page.start = math.max(data.fetch_time, 1e-6), node.now - data.fetch_time
    page.bursts, page.delay = page.bursts + 1, page.delay + math.max(data.waited, page.fetch)
    node:observe("aggregate_delay_ms", 1000 * data.waited)
  end,

  -- A hit counts the delay that it would have had if its burst had begun with a miss.
  on_hit = function(node, hit)
    local page = history(hit.key)
    if node.now - page.start >= page.fetch then page.bursts, page.start = page.bursts + 1, node.now end
    page.delay, page.last = page.delay + hit.count * (page.start + page.fetch - node.now), node.now
  end,

  on_store = function(_, stored)
    local page = history(stored.key)
    keys[#keys + 1] = stored.key
    held[stored.key], page.place = page, #keys
  end,

  on_evict = function(_, gone)
    local page, last = held[gone.key], keys[#keys]
    keys[page.place], held[last].place = last, page.place
    keys[#keys], held[gone.key] = nil, nil
    remember(gone.key, page)
  end,

  on_full = function(node)
    local now, victim, least = node.now, nil, math.huge
    for i = 1, math.min(#keys, parameters.sample) do
      local key = keys[#keys <= parameters.sample and i or math.random(#keys)]
      local page = held[key]
      local rank = page.delay / math.max(page.bursts, 1) / (now - page.last + 1e-6)
      if rank < least then victim, least = key, rank end
    end
    if victim then node:drop(victim) end
  end,
}
