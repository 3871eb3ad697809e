-- Tang and Chanson, "Coordinated En-Route Web Caching". On its way up a request gathers, from each cache that
-- has seen the page before, its request rate f, the distance, and what evicting for it would lose. The node
-- that answers picks the caches whose copies together gain the most.
local parameters = { remember = 3600 } -- seconds for which a cache knows a page that it does not hold

local function offer(node, request)
  if not node.can_cache or request.renewal then return end
  local known = node:get(request) or {} -- the times of its latest three requests, and its size
  table.insert(known, 1, node.now)
  known[4] = nil
  node:put(request, known, parameters.remember)
  local victims = known.size and #known > 1 and node:victims(known.size)
  if not victims then return end

  local loss = 0
  for _, victim in ipairs(victims) do loss = loss + victim.rate * victim.weight end
  local rate = #known / math.max(node.now - known[#known], 1e-6)
  table.insert(request.notes, { request.caches_passed, rate, node.distance, loss })
end

-- offers[1] is the nearest to the client. best[i] is the most that offers 1 to i - 1 can gain, given a copy at i.
local function choose(node, capsule)
  local offers = capsule.notes
  offers[#offers + 1] = { -1, math.huge, node.distance, 0 }
  local best, below = {}, {}
  for i, holder in ipairs(offers) do
    best[i] = 0
    for j = 1, i - 1 do
      local _, rate, distance, loss = table.unpack(offers[j])
      local gain = best[j] + rate * (distance - holder[3]) - loss
      if gain > best[i] then best[i], below[i] = gain, j end
    end
  end
  local chosen, i = nil, below[#offers]
  while i do
    chosen = chosen or {}
    chosen[offers[i][1]] = true
    i = below[i]
  end
  capsule.notes = chosen
end

return {
  name = "dynamic-programming",
  eviction = "cost",
  parameters = parameters,
  on_request = offer,
  on_hit = choose,
  on_data = function(node, data)
    if data.from_server then choose(node, data) end
    if not node.can_cache then return end
    local known = node:get(data)
    if known and known.size ~= data.size then
      known.size = data.size
      node:put(data, known, parameters.remember)
    end
    if data.notes[data.caches_left] then node:store(data) end
  end,
}
