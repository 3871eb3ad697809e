-- An eviction policy, for --eviction: of the eight pages that were stored first, the largest goes.
local line, first, last = {}, 1, 0 -- the pages in the order stored, with gaps where some have gone
local place = {}

return {
  name = "largest-first",
  on_store = function(_, page)
    last = last + 1
    line[last], place[page.key] = { key = page.key, size = page.size }, last
  end,
  on_evict = function(_, page)
    line[place[page.key]], place[page.key] = nil, nil
  end,
  on_full = function(node)
    local oldest = {}
    while first <= last and #oldest < 8 do
      oldest[#oldest + 1], line[first], first = line[first], nil, first + 1
    end
    local victim
    for i = #oldest, 1, -1 do
      local page = oldest[i]
      if not victim or page.size >= victim.size then victim = page end
      first = first - 1
      line[first], place[page.key] = page, first
    end
    if victim then node:drop(victim.key) end
  end,
}
