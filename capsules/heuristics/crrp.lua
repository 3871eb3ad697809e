-- Wang et al.'s cost-based replacement with random placement. One cache on the way back, chosen at random,
-- keeps the page. The eviction "cost" removes the least f * m / size, where m, the page's weight, is the cost
-- to the next copy upstream. Probes keep m up to date; they carry no body, and no client waits for them.
local parameters = { probes = 0.005 }

local function maybe_probe(node, request)
  if request.hops > 0 then return end
  for _ = 1, math.min(request.count, 200) do
    if math.random() < parameters.probes then return node:send("probe", node.name, { key = request.key }) end
  end
end

return {
  name = "crrp",
  eviction = "cost",
  parameters = parameters,
  on_request = maybe_probe,
  on_hit = maybe_probe,
  on_data = function(node, data)
    if not node.can_cache then return end
    if data.caches_passed == 0 then data.notes.at = math.random(0, data.caches_left) end
    if data.notes.at == data.caches_left then
      node:store(data)
      data.notes = nil
    end
  end,
  capsules = {
    -- Goes up to the origin, noting the holders that it passes.
    probe = function(node, probe)
      local notes = probe.notes
      if node:holds(notes.key) then notes[#notes + 1] = node.name end
      if node.upstream then return node:send("probe", node.upstream, notes) end
      notes.above = 0
      if #notes > 0 then node:send("echo", table.remove(notes), notes) end
    end,
    -- Comes back from holder to holder, with the distance from the origin of the one before.
    echo = function(node, echo)
      if not echo.arrived then return end
      local notes = echo.notes
      node:weigh(notes.key, node.distance - notes.above)
      notes.above = node.distance
      if #notes > 0 then node:send("echo", table.remove(notes), notes) end
    end,
  },
}
