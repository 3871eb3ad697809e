-- Threshold push, after Backx et al. A node that answers for a page pushes it one hop down when
--     requests per lifetime > (E - 1) * d + E
-- where E neighbours ask it for the site, and d is its link cost to the origin.
local parameters = {
  let_go = true, -- drop a page that is held everywhere below, or that nobody asks for
  longest = 86400, -- seconds; longer lifetimes count as this in timers and windows
}
local min, max = math.min, math.max

local function keep_for_two_lifetimes(node, page)
  if parameters.let_go then node:wake(page, 2 * min(page.lifetime or 0, parameters.longest)) end
end

local function asked(node, page, holds)
  local lifetime = page.lifetime
  if not lifetime or page.renewal then return end
  local window = 10 * min(lifetime, parameters.longest)
  local requests, seconds = node:tally(page, page.count, window)
  if holds then keep_for_two_lifetimes(node, page) elseif not node.is_origin then return end

  local E, d = node.fan_out, node.distance
  if E == 0 or requests / max(seconds / lifetime, 1) <= (E - 1) * d + E then return end
  -- Push again after 1, 8, 64... seconds, so that a lost or evicted copy comes back.
  local now, due, pause = node.now, table.unpack(node:get(page) or { 0, 1 })
  if now < due then return end
  node:put(page, { now + pause, min(8 * pause, window / 2) }, window)
  node:push(page)
end

return {
  name = "threshold-push",
  eviction = "lfu",
  parameters = parameters,
  on_hit = function(node, hit) asked(node, hit, true) end,
  on_data = function(node, data)
    if node.can_cache or data.from_server then asked(node, data, node:holds(data)) end
  end,
  on_store = keep_for_two_lifetimes,
  on_timer = function(node, page) node:drop(page) end,
  on_push = function(node, push)
    if parameters.let_go and node:covered(push) then return end
    if node.can_cache then node:hold(push) elseif not node.is_edge then node:push(push) end
  end,
  on_holding = function(node, page)
    if parameters.let_go and node:covered(page) then node:drop(page) end
    if not page.held then node:put(page, nil) end
  end,
}
