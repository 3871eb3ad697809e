-- Hold a page exactly where that is worth more than it costs:
--     value = rate of the requests that will reach the node * cost to the next copy upstream
--             - refresh rate * cost to the origin
-- and, in a full cache, only in place of pages that are worth less. docs/heuristics.md explains each part.
local parameters = { objective = "traffic" } -- or "latency", or "cost", which alone pays the refresh term

local SPANS = { 1, 5, 30, 400 } -- a page has a count for each, which fades over this many ticks of the clock
local LESSONS = 40 -- the trust in a span follows about this many requests
local BAND = 1.3 -- a page must win by this factor to be taken, or lose by it to be dropped
local SURPLUS = 0.75 -- 1 would trust that all the room which a large victim leaves is put to as good a use
local EVIDENCE = 3 -- smaller counts are not corrected above, where they also speak for other clients
local REVIEWS = 3 -- held pages that are weighed again at each miss
local GENERATION = 30000 -- pages known, in each of two generations
local WATCHED_BYTES = 4e6 -- of the keys that wait for review
local exp, log, max, min, LONG = math.exp, math.log, math.max, math.min, #SPANS

-- The clock ticks once in as many requests as the cache has `slots` for pages, so one setting suits every rate and
-- size. `requests` have passed this node within each span, and `seconds` within the longest.
local clock, requests, seconds, last_time = 0, { 1e-9, 1e-9, 1e-9, 1e-9 }, 1e-6, nil
local slots, mean_room, rooms_seen = 1, 0, 0

-- Pages are classed by their longest count: one request, a few, or many. For each span, a class has the sum of its
-- pages' `counts`, and the `trust` that such counts have earned as a forecast.
local function new_class() return { counts = { 0, 0, 0, 0 }, trust = { 1 / 15, 2 / 15, 4 / 15, 8 / 15 } } end
local once, few, many = new_class(), new_class(), new_class()
local classes = { once, few, many }

-- Each count loses trust for the requests that it forecast. `count_request` gives trust for those that came.
local function advance(node, count, lesson)
  local now, ticks = node.now, count / slots
  for span = 1, LONG do
    local fade = exp(-ticks / SPANS[span])
    requests[span] = requests[span] * fade + count
    for _, class in ipairs(classes) do
      class.counts[span] = class.counts[span] * fade
      class.trust[span] = max(class.trust[span] / (1 + lesson * class.counts[span] / requests[span]), 3e-4)
    end
  end
  seconds = max(seconds * exp(-ticks / SPANS[LONG]) + now - (last_time or now), 1e-6)
  clock, last_time = clock + ticks, now
end

-- The facts of a page: its counts as of the clock at `seen`, and its `class`; `size`, `room` and `lifetime`; `reach`,
-- the distance that a copy here saves; and `hidden`, if the nodes above leave its requests out of their counts.
local recent, earlier, known = {}, {}, 0

local function facts_of(node, page)
  local id = node:hash(page)
  if recent[id] then return recent[id] end
  local facts = earlier[id] or { 0, 0, 0, 0, seen = clock, class = once }
  if known == GENERATION then recent, earlier, known = {}, recent, 0 end
  recent[id], known = facts, known + 1
  return facts
end

-- The page's share of the requests that will come when the clock shows `time`.
local function forecast(facts, time)
  local share, trust, gap = 1e-30, facts.class.trust, time - facts.seen
  for span = 1, LONG do share = share + trust[span] * facts[span] * exp(-gap / SPANS[span]) / requests[span] end
  return share
end

-- Over the longest span, in the objective's units.
local function value_of(node, facts, share)
  local count, refreshes = share * requests[LONG], seconds / facts.lifetime
  if parameters.objective == "cost" then return facts.size * (count * facts.reach - refreshes * node.distance) end
  return count ^ 2 / (count + refreshes) * facts.reach * (parameters.objective == "traffic" and facts.size + 1 or 1)
end

-- The last victim counts for little more than the room that is needed of it, since other pages will have the rest.
local function is_worth_holding(node, facts)
  local value, lacking = value_of(node, facts, forecast(facts, clock) / BAND), facts.room
  local victims = value > 0 and node:victims(facts.size)
  for _, victim in ipairs(victims or {}) do
    local other = facts_of(node, victim.key)
    local lost = other.size and max(value_of(node, other, forecast(other, clock)), 0) or 0
    value, lacking = value - lost * min(lacking / victim.room, 1) ^ SURPLUS, max(lacking - victim.room, 0)
  end
  return victims and value > 0
end

-- A weight must last until its review, so it looks a tick ahead. It is a logarithm plus the clock, so that one which
-- is never reviewed fades too. The base puts it above the weights that earlier heuristics gave.
local base
local function weigh(node, page, facts)
  base = base or 1e6 + node.now * 1e4
  local value = max(value_of(node, facts, forecast(facts, clock + 1)), 1e-30)
  node:weigh(page, base + clock / SPANS[LONG] + log(value / facts.room))
end

local function delay_to_origin(node) return select(4, node:route(node.origin or node.name)) or 0 end

local function describe(node, facts, page, cost, delay)
  local reach = cost -- the copy above may go, and only renewals would tell, so the origin's distance counts for half
  if parameters.objective == "traffic" then reach = math.sqrt(cost * node.distance) end
  if parameters.objective == "latency" then reach = math.sqrt(delay * delay_to_origin(node)) end
  facts.size, facts.room, facts.lifetime, facts.reach = page.size, max(page.room, 1), page.lifetime, max(reach, 1e-9)
  rooms_seen = min(rooms_seen + 1, 1000)
  mean_room = mean_room + (facts.room - mean_room) / rooms_seen
  slots = max(min(node.capacity / mean_room, known), 1)
end

-- Forecasts fade at different speeds, so the held pages queue to be weighed again.
local watched, first, last, watched_bytes = {}, 1, 0, 0

local function watch(node, key, facts)
  weigh(node, key, facts)
  if facts.watched or watched_bytes > WATCHED_BYTES then return end
  last, watched_bytes, facts.watched = last + 1, watched_bytes + #key + 64, true
  watched[last] = key
end

local function review(node)
  for _ = 1, min(REVIEWS, last - first + 1) do
    local key = watched[first]
    watched[first], first, watched_bytes = nil, first + 1, watched_bytes - #key - 64
    local facts = facts_of(node, key)
    facts.watched = nil
    if facts.size and node:holds(key) then watch(node, key, facts) end
  end
end

-- A request's one note is the change in the rate that will reach the nodes above, when a cache below takes
-- the page or has lost it. Returns the facts, and the longest count before and after that correction.
local function count_request(node, request)
  local facts, own = facts_of(node, request), request.renewal and 0 or request.count
  local lesson = min(own, 4) / LESSONS -- a batch of hits must not outweigh all else
  advance(node, own, lesson)
  local share, gap = forecast(facts, clock), clock - facts.seen
  local before = facts[LONG] * exp(-gap / SPANS[LONG])
  local corrected = max(before + (request.hops > 0 and request.notes[1] or 0) * seconds, 0)
  local old, new = facts.class, corrected + own < 1.5 and once or corrected + own < 4.5 and few or many
  for span = 1, LONG do
    local count = facts[span] * exp(-gap / SPANS[span])
    old.trust[span] = old.trust[span] * (1 + lesson * count / requests[span] / share)
    facts[span] = max(count + (corrected - before) * requests[span] / requests[LONG], 0) + own
    old.counts[span] = max(old.counts[span] - count, 0)
    new.counts[span] = new.counts[span] + facts[span]
  end
  facts.seen, facts.class = clock, new
  return facts, before, corrected
end

local function on_request(node, request)
  if node.is_origin and not node.can_cache then request.notes = nil end
  if not node.can_cache then return end
  local facts, before, corrected = count_request(node, request)
  review(node)
  local holds = node:holds(request)
  local takes = not holds and facts.size and is_worth_holding(node, facts)
  if takes then node:hold(request) end
  local change = ((holds or takes) and 0 or corrected) - (facts.hidden and 0 or before)
  local tells = math.abs(change) > EVIDENCE
  request.notes = tells and { change / seconds } or nil
  if tells or not (holds or takes) then facts.hidden = holds or takes or nil end
end

local function on_store(node, page)
  if not page.lifetime then return end
  local facts = facts_of(node, page)
  if not facts.size then describe(node, facts, page, node.distance, delay_to_origin(node)) end
  watch(node, page.key, facts)
  if parameters.objective == "cost" then node:wake(page, facts.lifetime / 4) end
end

local function on_hit(node, hit)
  local facts = count_request(node, hit)
  if hit.hops > 0 then hit.notes = nil end
  if facts.size then weigh(node, hit, facts) else on_store(node, hit) end -- an earlier heuristic stored it
end

local function on_data(node, data)
  if not (node.can_cache and data.lifetime) then return end
  local facts = facts_of(node, data)
  local is_new = not facts.size
  if data.size then
    describe(node, facts, data, data.cost, data.delay)
    if is_new and is_worth_holding(node, facts) then node:store(data) end
  elseif is_new and facts.class ~= once then
    node:store(data) -- only storing it shows a size that was not declared
  end
end

local function on_timer(node, page)
  local facts = facts_of(node, page)
  if not (facts.size and node:holds(page)) then return end
  advance(node, 0, 0)
  if value_of(node, facts, forecast(facts, clock) * BAND) < 0 then return node:drop(page) end
  node:wake(page, facts.lifetime / 4)
end

return {
  name = "marginal",
  eviction = "weight",
  parameters = parameters,
  choices = { objective = { "traffic", "latency", "cost" } },
  on_request = on_request, on_hit = on_hit, on_data = on_data, on_store = on_store, on_timer = on_timer,
}
