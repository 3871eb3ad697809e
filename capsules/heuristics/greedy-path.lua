-- Greedy path replication, from Ioannidis and Yeh, "Adaptive Caching Networks with Optimality Guarantees". Each
-- request adds to its page's gain the cost of the links up to the next copy, and gains fade with time. A node
-- keeps the pages with the highest gains. After a hit, a probe goes on up to find that cost.
local parameters = {
  memory = 1000, -- seconds in which a gain fades to 1 / e; the paper's 1 / beta
  probes = 1, -- the share of hits that send a probe, each of which then stands for the others
}

-- A weight is the logarithm of the gain plus the time, so pages stay in order as they fade.
local function add_gain(node, key, cost)
  local clock = node.now / parameters.memory
  local weight = clock + math.log(math.exp((node:get(key) or -math.huge) - clock) + math.max(cost, 1e-9))
  node:put(key, weight, 20 * parameters.memory)
  return weight
end

return {
  name = "greedy-path",
  eviction = "weight",
  parameters = parameters,

  on_data = function(node, data)
    if not (node.can_cache and data.cacheable) then return end
    local weight = add_gain(node, data.key, data.cost * data.count)
    if node:holds(data) then return node:weigh(data, weight) end
    local victims = node:victims(data.size or 0)
    for _, victim in ipairs(victims or {}) do
      if victim.weight >= weight then return end
    end
    if victims then node:store(data) end
  end,

  on_store = function(node, page) node:weigh(page, node:get(page) or -math.huge) end,

  on_hit = function(node, hit)
    if not node.upstream or math.random() >= parameters.probes then return end
    node:send("probe", node.origin, { hit.key, node.distance, hit.count / parameters.probes })
  end,

  capsules = {
    probe = function(node, probe)
      local key, distance, count = table.unpack(probe.notes)
      if not (probe.arrived or node:holds(key)) then return end
      node:discard(probe)
      node:send("gain", probe.source, { key, (distance - node.distance) * count })
    end,
    gain = function(node, gain)
      if gain.arrived then node:weigh(gain.notes[1], add_gain(node, gain.notes[1], gain.notes[2])) end
    end,
  },
}
