-- An eviction policy, for --eviction: Blankstein, Sen and Freedman's hyperbolic caching. Of a random sample, the page
-- with the fewest requests for each second since it was stored goes.
local pages, keys = {}, {} -- by key; and in a list, to draw from

return {
  name = "hyperbolic",
  parameters = { sample = 64 },

  on_store = function(node, page)
    keys[#keys + 1] = page.key
    pages[page.key] = { requests = 1, since = node.now, place = #keys }
  end,

  on_hit = function(_, hit)
    local page = pages[hit.key]
    if page then page.requests = page.requests + hit.count end
  end,

  on_evict = function(_, page)
    local place, last = pages[page.key].place, keys[#keys]
    keys[place], pages[last].place = last, place
    keys[#keys], pages[page.key] = nil, nil
  end,

  on_full = function(node)
    local victim, least = nil, math.huge
    for _ = 1, node.parameters.sample do
      local key = keys[math.random(#keys)]
      local rate = pages[key].requests / (node.now - pages[key].since + 1e-6)
      if rate < least then victim, least = key, rate end
    end
    node:drop(victim)
  end,
}
