-- An eviction policy, for --eviction: LeCaR, from Vietri et al., "Driving Cache Replacement with ML-based LeCaR". Each
-- victim is chosen by LRU or by LFU, at random by their weights. A miss for a page that one of them has lately evicted
-- shifts weight to the other, and the more so the sooner it comes.
local parameters = {
  learning_rate = 0.45,
  discount = 0.005, -- what is left of a regret after as many requests as the cache has pages
}
local held, clock, lru_weight = {}, 0, 0.5 -- the clock counts requests

-- Each expert has a heap of the held pages with its next victim on top, and a history of its latest victims.
local function expert(goes_before)
  return { goes_before = goes_before, heap = {}, places = {}, history = {}, victims = {}, count = 0 }
end
local lru = expert(function(a, b) return a.last < b.last end)
local lfu = expert(function(a, b) return a.requests < b.requests or (a.requests == b.requests and a.last < b.last) end)
local experts = { lru, lfu }

-- Puts a page in the heap at `place`, or wherever above or below that it belongs.
local function settle(one, page, place)
  local heap, places, goes_before = one.heap, one.places, one.goes_before
  while true do
    local other = place // 2
    if other == 0 or not goes_before(page, heap[other]) then
      other = 2 * place
      if heap[other + 1] and goes_before(heap[other + 1], heap[other]) then other = other + 1 end
      if not (heap[other] and goes_before(heap[other], page)) then break end
    end
    heap[place], places[heap[other].key], heap[other], place = heap[other], place, page, other
  end
  heap[place], places[page.key] = page, place
end

local function note_victim(one, key, most)
  one.count = one.count + 1
  one.victims[one.count], one.history[key] = key, { number = one.count, time = clock }
  one.oldest = one.oldest or 1
  for _ = 1, math.min(one.count - one.oldest + 1 - most, 10) do
    local old = one.victims[one.oldest]
    if one.history[old] and one.history[old].number == one.oldest then one.history[old] = nil end
    one.victims[one.oldest], one.oldest = nil, one.oldest + 1
  end
end

return {
  name = "lecar",
  parameters = parameters,

  on_request = function(node, request)
    clock = clock + 1
    for _, one in ipairs(experts) do
      local victim = one.history[request.key]
      if victim then
        local regret = parameters.discount ^ ((clock - victim.time) / math.max(node.pages, 1))
        local shift = parameters.learning_rate * (one == lru and -regret or regret)
        local odds = lru_weight / (1 - lru_weight) * math.exp(shift)
        lru_weight, one.history[request.key] = math.min(math.max(odds / (1 + odds), 0.001), 0.999), nil
        node:observe("lru_weight", lru_weight)
      end
    end
  end,

  on_hit = function(_, hit)
    local page = held[hit.key]
    clock = clock + hit.count
    page.requests, page.last = page.requests + hit.count, clock
    for _, one in ipairs(experts) do settle(one, page, one.places[hit.key]) end
  end,

  on_store = function(_, stored)
    held[stored.key] = { key = stored.key, requests = 1, last = clock }
    for _, one in ipairs(experts) do settle(one, held[stored.key], #one.heap + 1) end
  end,

  on_evict = function(_, gone)
    for _, one in ipairs(experts) do
      local place, last = one.places[gone.key], table.remove(one.heap)
      one.places[gone.key] = nil
      if last.key ~= gone.key then settle(one, last, place) end
    end
    held[gone.key] = nil
  end,

  on_full = function(node)
    local one = math.random() < lru_weight and lru or lfu
    local victim = one.heap[1]
    -- Neither is to blame for a victim on which they agree.
    if lru.heap[1] ~= lfu.heap[1] then note_victim(one, victim.key, node.pages // 2) end
    node:drop(victim.key)
  end,
}
