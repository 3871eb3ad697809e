-- Adaptive caching and routing, from Ioannidis and Yeh, "Jointly Optimal Routing and Caching for Arbitrary Network
-- Topologies", with source routing. Each cache has a share of each page, and a request's first cache has a share for
-- each of its paths. Both climb the gradient of the paper's concave bound on the saving, which probes measure: a probe
-- goes up a path until the shares on it cover the page, and brings back the cost of the links that they do not.
--
-- A path here is one neighbour and then the usual route. As in the paper's offline algorithm, shares are rounded to the
-- pages with the largest, and a request takes the path with the nearest copy. Pages are taken to be of one size.
local parameters = {
  routing = true, -- false leaves only the caching half, on the usual routes
  stretch = 4, -- the most that a path may cost, against the usual route
  step = 0.02, -- how far one probe moves a share, if it covers the whole way to the origin
  slot = 50, -- the probes that a node hears of between two projections
  pages = 2000, -- the most pages that a node has a share of; it knows the paths of up to twice as many
}
local keys, shares, heard, room = {}, {}, 0, nil -- the pages with a share; their shares by key
local routes, older_routes, route_count = {}, {}, 0 -- by key and neighbour: { share, cost }

local function share_of(key) return math.min(shares[key] or 0, 1) end

-- Lowers all shares alike until they fill the cache, and forgets those that reach zero.
local function project(node)
  local cut, kept = 0, {}
  for _ = 1, 4 do
    local sum, free = 0, 0
    for i = 1, #keys do
      local share = shares[keys[i]] - cut
      if share > 0 then sum, free = sum + (share < 1 and share or 1), free + 1 end
    end
    cut = cut + math.max(sum - node.capacity / (room or 1), 0) / math.max(free, 1)
  end
  for i = 1, #keys do
    local share = math.min(shares[keys[i]] - cut, 1)
    shares[keys[i]] = share > 0 and share or nil
    if share > 0 then kept[#kept + 1] = keys[i] end
  end
  keys = kept
end

local function add_gain(node, key, gain)
  if not node.can_cache or (not shares[key] and #keys >= parameters.pages) then return end
  if not shares[key] then keys[#keys + 1] = key end
  shares[key] = (shares[key] or 0) + parameters.step * gain / math.max(node.distance, 1e-9)
  node:weigh(key, shares[key])
  heard = heard + 1
  if heard % parameters.slot == 0 then project(node) end
end

local function paths_for(node, key)
  if not routes[key] then
    if route_count >= parameters.pages then routes, older_routes, route_count = {}, routes, 0 end
    routes[key], route_count = older_routes[key] or {}, route_count + 1
  end
  local known, paths, total = routes[key], {}, 0
  for _, name in ipairs(parameters.routing and node.neighbours or { node.upstream }) do
    local link = node:link(name)
    if link.distance and link.cost + link.distance <= parameters.stretch * node.distance then
      -- Paths that began alike would stay so, and their caches would all want the same pages.
      known[name] = known[name] or { name = name, share = math.random(), cost = link.cost + link.distance }
      paths[#paths + 1], total = known[name], total + known[name].share
    end
  end
  for _, path in ipairs(paths) do path.share = math.max(path.share + (1 - total) / #paths, 0) end
  return paths
end

local function probe_paths(node, request)
  if not node.can_cache or request.caches_passed > 0 or request.renewal or not node.upstream then return {} end
  local paths = paths_for(node, request.key)
  for _, path in ipairs(paths) do
    local uncovered = path.share - share_of(request.key)
    local step = { node.name, node:link(path.name).cost, uncovered > 0 }
    local notes = { key = request.key, count = request.count, uncovered = uncovered, first = path.name, step }
    node:send("probe", path.name, notes)
  end
  return paths
end

return {
  name = "joint-routing",
  eviction = "weight",
  parameters = parameters,

  on_hit = probe_paths,

  on_request = function(node, request)
    local best
    for _, path in ipairs(probe_paths(node, request)) do
      if not best or path.cost < best.cost or (path.cost == best.cost and path.share > best.share) then best = path end
    end
    if best and best.name ~= node.upstream then node:forward(request, best.name) end
  end,

  on_data = function(node, data)
    if not (node.can_cache and data.cacheable and data.room) then return end
    room = data.room
    local victims = node:victims(data.size)
    for _, victim in ipairs(victims or {}) do
      if share_of(victim.key) >= share_of(data.key) then return node:weigh(victim.key, share_of(victim.key)) end
    end
    if victims then node:store(data) end
  end,

  on_store = function(node, page) node:weigh(page, share_of(page.key)) end,

  capsules = {
    -- Its notes list the steps so far, each as { node, cost of the link upwards, whether that is left uncovered }.
    probe = function(node, probe)
      if not probe.arrived then return end
      local notes = probe.notes
      notes.copy = notes.copy or ((node:holds(notes.key) or not node.upstream) and #notes) or nil
      notes.uncovered = notes.uncovered - share_of(notes.key)
      if node.upstream and (notes.uncovered > 0 or not notes.copy) then
        notes[#notes + 1] = { node.name, node:link(node.upstream).cost, notes.uncovered > 0 }
        return node:send("probe", node.upstream, notes)
      end
      notes.gain, notes.cost = 0, 0
      node:send("gain", notes[#notes][1], notes)
    end,
    gain = function(node, capsule)
      if not capsule.arrived then return end
      local notes = capsule.notes
      local _, cost, is_uncovered = table.unpack(notes[#notes])
      if #notes <= notes.copy then notes.cost = notes.cost + cost end
      if is_uncovered then notes.gain = notes.gain + cost * notes.count end
      add_gain(node, notes.key, notes.gain)
      notes[#notes] = nil
      if #notes > 0 then return node:send("gain", notes[#notes][1], notes) end
      local path = routes[notes.key] and routes[notes.key][notes.first]
      if not path then return end
      path.cost, path.share = notes.cost, path.share - parameters.step * notes.gain / math.max(node.distance, 1e-9)
    end,
  },
}
