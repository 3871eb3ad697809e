-- Mirror tables, after Lefevre et al. A client's first cache keeps the page, and sends its parent a Bloom filter
-- of what it holds. On a miss, the parent refers the request to the least loaded child that seems to have it.
local parameters = {
  bits = 8000,
  hashes = 4,
  changes = 10, -- a child sends its filter again after so many, or after 1% of its pages if that is more
  false_hits = 10, -- a parent asks for it again after so many
  delay = 1, -- seconds after which a child reports fewer changes; 0 for never
}

local unreported = {} -- at a child: changes, by site
local children = {} -- at a parent: { filter, false_hits }, by site and then by name

local function report(node, site, parent)
  unreported[site] = 0
  if parent then node:send("table", parent, { filter = node:bloom_filter(parameters.bits, parameters.hashes) }) end
end

local function changed(node, page)
  local count = (unreported[page.site] or 0) + 1
  unreported[page.site] = count
  if count >= math.max(parameters.changes, node.pages / 100) then return report(node, page.site, node.upstream) end
  if count == 1 and parameters.delay > 0 then node:wake(page.site, parameters.delay) end
end

local function note_false_hit(node, name, child)
  child.false_hits = child.false_hits + 1
  if child.false_hits == parameters.false_hits then node:send("refresh", name) end
end

local function refer(node, request)
  local known = children[request.site]
  if not known then return end
  if request.via then return known[request.via] and note_false_hit(node, request.via, known[request.via]) end
  if request.from then node:tally(request.from, 1, 10) end
  local chosen, least = nil, math.huge
  for name, child in pairs(known) do
    if name ~= request.from and node:in_filter(child.filter, request) and node:route(name) then
      local load = node:tally(name, 0, 10)
      if load < least then chosen, least = name, load end
    end
  end
  if not chosen then return end
  node:tally(chosen, 1, 10)
  node:refer(request, chosen)
end

return {
  name = "mirror-tables",
  parameters = parameters,
  on_request = refer,
  on_data = function(node, data)
    if data.caches_left == 0 then node:store(data) end
  end,
  on_store = changed,
  on_evict = changed,
  on_timer = function(node, timer)
    if unreported[timer.site] > 0 then report(node, timer.site, node.upstream) end
  end,
  capsules = {
    table = function(_, capsule)
      if not capsule.arrived then return end
      children[capsule.site] = children[capsule.site] or {}
      children[capsule.site][capsule.source] = { filter = capsule.notes.filter, false_hits = 0 }
    end,
    refresh = function(node, capsule)
      if capsule.arrived then report(node, capsule.site, capsule.source) end
    end,
  },
}
