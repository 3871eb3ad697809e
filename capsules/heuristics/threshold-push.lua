-- Threshold push, after Backx et al. A node that answers for a page pushes it one hop down when
--     requests per lifetime > (E - 1) * d + E
-- where E neighbours ask it for the site, and d is its link cost to the origin.
local parameters = {
  let_go = true, -- drop a page that is held everywhere below, or that nobody asks for
  longest = 86400, -- seconds; longer lifetimes count as this in timers and windows
}

local function keep_for_two_lifetimes(node, page)
  if parameters.let_go then node:wake(page, 2 * math.min(page.lifetime or 0, parameters.longest)) end
end

local function asked(node, page)
  if page.renewal or not page.lifetime then return end
  local lifetime, holds = math.min(page.lifetime, parameters.longest), node:holds(page)
  local requests, seconds = node:tally(page, page.count, 10 * lifetime)
  if holds then keep_for_two_lifetimes(node, page) end

  local E, d = node.fan_out, node.distance
  if E == 0 or not (holds or node.is_origin) then return end
  if requests / math.max(seconds / page.lifetime, 1) <= (E - 1) * d + E then return end

  -- Push again at growing intervals, so that a lost or evicted copy comes back.
  local last = node:get(page) or { time = -math.huge, pause = 0.5 }
  if node.now < last.time + last.pause then return end
  node:put(page, { time = node.now, pause = math.min(2 * last.pause, lifetime) }, 2 * lifetime)
  node:push(page)
end

return {
  name = "threshold-push",
  eviction = "lfu",
  parameters = parameters,
  on_hit = asked,
  on_data = asked,
  on_store = keep_for_two_lifetimes,
  on_timer = function(node, page) node:drop(page) end,
  on_push = function(node, push)
    if parameters.let_go and node:covered(push) then return end
    if node.can_cache then node:hold(push) elseif not node.is_edge then node:push(push) end
  end,
  on_holding = function(node, page)
    if parameters.let_go and node:covered(page) then node:drop(page) end
  end,
}
