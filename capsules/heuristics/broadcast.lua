-- Broadcast, after Rodriguez. The origin node sends each page that is asked for more than `threshold` times in
-- a lifetime to every edge cache: every cache that is the first on some client's way. Those also keep what
-- their own clients ask for.
local parameters = {
  threshold = 1,
  longest = 86400, -- seconds; a longer lifetime counts as this
}

-- By site: whether requests have come without passing a cache, and whether any have passed one.
local is_first, has_caches_below = {}, {}

local function is_popular(node, data)
  if not data.lifetime then return false end
  local now, count, ends = node.now, table.unpack(node:get(data) or { 0, 0 })
  if now >= ends then count, ends = 0, now + math.min(data.lifetime - data.age, parameters.longest) end
  node:put(data, { count + data.count, ends }, math.max(ends - now, 0))
  -- Once in a lifetime, so that a page which small caches evict is not sent again and again.
  return count <= parameters.threshold and count + data.count > parameters.threshold
end

return {
  name = "broadcast",
  parameters = parameters,
  on_request = function(_, request)
    (request.caches_passed == 0 and is_first or has_caches_below)[request.site] = true
  end,
  on_data = function(node, data)
    local site = data.site
    if data.from_server and is_popular(node, data) then data.notes.broadcast = true end
    -- A cache that has had no request yet may turn out to be either.
    local is_edge_cache = node.can_cache and (is_first[site] or not has_caches_below[site])
    if is_edge_cache and not node.is_origin then node:store(data) end
    local ends_here = node.can_cache and is_first[site] and not has_caches_below[site]
    if not ends_here and data.notes.broadcast then node:offer(data) end
  end,
}
