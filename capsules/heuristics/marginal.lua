-- Hold a page exactly where that is worth more than it costs:
--     value = rate of the requests that reach the node * cost to the next copy upstream
--             - refresh rate * cost to the origin
-- and, in a full cache, only in place of pages that are worth less. docs/heuristics.md explains each part.
local parameters = { objective = "traffic" } -- or "latency", or "cost", which alone pays the refresh term

local MEMORY = 400 -- counts fade over this many requests for each page that the cache has room for
local BAND = 1.15 -- a page must win by this factor to be taken, or lose by it to be dropped
local FIRST_BAND = 1.5 -- the same at its first request, which says little
local SURPLUS = 0.75 -- 1 would trust that all the room which a large victim leaves is put to as good a use
local SILENCE = 10 -- requests that were expected, and did not come, before a page counts as out of fashion
local EVIDENCE = 3 -- smaller counts are not corrected above, where they also speak for other clients
local GENERATION = 30000 -- pages known, in each of two generations
local WATCHED_BYTES = 4e6 -- of the keys that are watched for silence

local exp, log, max, min = math.exp, math.log, math.max, math.min

-- Counts fade by a clock that runs on requests, so that one setting suits every request rate.
-- `requests` and `seconds` are what has passed at this node, faded alike.
local clock, requests, seconds, last_time = 0, 0, 0, nil
local horizon, mean_room, rooms_seen = MEMORY, 0, 0

local function advance(node, count)
  local now, fade = node.now, exp(-count / horizon)
  requests, seconds = requests * fade + count, max(seconds * fade + now - (last_time or now), 1e-6)
  clock, last_time = clock + count / horizon, now
end

-- The facts of a page: its faded `count` as of the clock at `seen`; `size`, `room` and `lifetime`; `reach`,
-- the distance that a copy here saves; and `hidden`, if the nodes above leave its requests out of their counts.
local recent, earlier, known = {}, {}, 0

local function facts_of(node, page)
  local id = node:hash(page)
  local facts = recent[id]
  if facts then return facts end
  facts = earlier[id] or { count = 0, seen = clock, size = false, room = 1, lifetime = 0, reach = 0, hidden = false }
  if known == GENERATION then recent, earlier, known = {}, recent, 0 end
  recent[id], known = facts, known + 1
  return facts
end

-- The share of the held pages that were lately found silent. When many are, it takes less to doubt the rest.
local doubt = 0

local function count_of(facts)
  local gap = clock - facts.seen
  local silent = facts.count * gap * horizon > SILENCE * (1 - doubt) ^ 8 * requests
  return (silent and min(facts.count, 1) or facts.count) * exp(-gap), silent
end

-- Over the faded time, in the objective's units.
local function value_of(node, facts, count)
  local refreshes = seconds / facts.lifetime
  if parameters.objective == "cost" then return facts.size * (count * facts.reach - refreshes * node.distance) end
  local hits = count > 0 and count * count / (count + refreshes) or 0
  return hits * facts.reach * (parameters.objective == "traffic" and facts.size or 1)
end

-- The last victim counts for little more than the room that is needed of it, since other pages will have the rest.
local function is_worth_holding(node, facts, band)
  local value = value_of(node, facts, facts.count / band)
  local victims = value > 0 and node:victims(facts.size)
  local lacking = max(facts.room - (node.capacity - node.used), 0)
  for _, victim in ipairs(victims or {}) do
    local other = facts_of(node, victim.key)
    local lost = other.size and max(value_of(node, other, (count_of(other))), 0) or 0
    value, lacking = value - lost * min(lacking / victim.room, 1) ^ SURPLUS, max(lacking - victim.room, 0)
  end
  return victims and value > 0
end

-- A weight is a logarithm plus the clock, so pages stay in order as they fade. The base puts them above the
-- weights that earlier heuristics gave.
local base
local function weigh(node, page, facts)
  base = base or 1e6 + node.now * 1e4
  node:weigh(page, base + clock + log(max(value_of(node, facts, (count_of(facts))), 1e-30) / facts.room))
end

local function delay_to_origin(node)
  return select(4, node:route(node.origin or node.name)) or 0
end

local function learn(node, facts, page, cost, delay)
  local objective, reach = parameters.objective, cost
  -- The copy above may go, and only renewals would tell, so the origin's distance counts for half.
  if objective == "traffic" then reach = math.sqrt(cost * node.distance) end
  if objective == "latency" then reach = math.sqrt(delay * delay_to_origin(node)) end
  facts.size, facts.room, facts.lifetime, facts.reach = page.size, max(page.room, 1), page.lifetime, max(reach, 1e-9)
  rooms_seen = min(rooms_seen + 1, 1000)
  mean_room = mean_room + (facts.room - mean_room) / rooms_seen
  horizon = MEMORY * max(min(node.capacity / mean_room, known), 1)
end

-- Each miss looks at one held page, in turn, so that one which has fallen silent loses its weight.
local watched, first, last, watched_bytes = {}, 1, 0, 0

local function watch(key, facts)
  if facts.watched or watched_bytes > WATCHED_BYTES then return end
  last, watched_bytes, facts.watched = last + 1, watched_bytes + #key + 64, true
  watched[last] = key
end

local function review_one(node)
  local key = watched[first]
  if not key then return end
  watched[first], first, watched_bytes = nil, first + 1, watched_bytes - #key - 64
  local facts = facts_of(node, key)
  facts.watched = nil
  if not (facts.size and node:holds(key)) then return end
  watch(key, facts)
  local _, silent = count_of(facts)
  doubt = min(doubt + ((silent and 1 or 0) - doubt) / 32, 0.2)
  if silent then weigh(node, key, facts) end
end

-- A request's one note is the change in the rate that will reach the nodes above, when a cache below takes
-- the page or has lost it. Returns the facts, and the count before and after that correction.
local function count_request(node, request)
  local own = request.renewal and 0 or request.count
  advance(node, own)
  local facts = facts_of(node, request)
  local before = count_of(facts)
  local corrected = max(before + (request.hops > 0 and request.notes[1] or 0) * seconds, 0)
  facts.count, facts.seen = corrected + own, clock
  return facts, before, corrected
end

local function on_request(node, request)
  if node.is_origin and not node.can_cache then request.notes = nil end
  if not node.can_cache then return end
  local facts, before, corrected = count_request(node, request)
  review_one(node)
  local holds = node:holds(request)
  local takes = not holds and facts.size and is_worth_holding(node, facts, BAND)
  if takes then node:hold(request) end

  local change = ((holds or takes) and 0 or corrected) - (facts.hidden and 0 or before)
  local tells = math.abs(change) > EVIDENCE
  request.notes = tells and { change / seconds } or nil
  if tells or not (holds or takes) then facts.hidden = holds or takes or false end
end

local function on_hit(node, hit)
  local facts = count_request(node, hit)
  if hit.hops > 0 then hit.notes = nil end
  if not facts.size and hit.lifetime then -- an earlier heuristic stored it
    learn(node, facts, hit, node.distance, delay_to_origin(node))
    watch(hit.key, facts)
  end
  if facts.size then weigh(node, hit, facts) end
end

local function on_data(node, data)
  if not (node.can_cache and data.lifetime) then return end
  local facts = facts_of(node, data)
  local is_new = not facts.size
  if data.size then
    learn(node, facts, data, data.cost, data.delay)
    if not is_new then return end
    -- Free room costs nothing, except under "cost", where it must pay.
    local has_room = node.used + data.room <= node.capacity
    local is_free = has_room and parameters.objective ~= "cost"
    if is_free or is_worth_holding(node, facts, has_room and BAND or FIRST_BAND) then node:store(data) end
  elseif is_new and facts.count > 1.5 then
    node:store(data) -- only storing it shows a size that was not declared
  end
end

local function on_store(node, page)
  local facts = facts_of(node, page)
  if not page.lifetime then return end
  if not facts.size then learn(node, facts, page, node.distance, delay_to_origin(node)) end
  weigh(node, page, facts)
  watch(page.key, facts)
  if parameters.objective == "cost" then node:wake(page, facts.lifetime / 4) end
end

local function on_timer(node, page)
  local facts = facts_of(node, page)
  if not (facts.size and node:holds(page)) then return end
  advance(node, 0)
  if value_of(node, facts, count_of(facts) * BAND) < 0 then return node:drop(page) end
  node:wake(page, facts.lifetime / 4)
end

return {
  name = "marginal",
  eviction = "weight",
  parameters = parameters,
  choices = { objective = { "traffic", "latency", "cost" } },
  on_request = on_request,
  on_hit = on_hit,
  on_data = on_data,
  on_store = on_store,
  on_timer = on_timer,
}
