-- Multipath forwarding, after Carofiglio et al., "Optimal Multipath Congestion Control and Request Forwarding in
-- Information-Centric Networks". A miss goes to one of the neighbours that are nearer to the origin. The more requests
-- a neighbour has yet to answer, the less likely it is to be chosen, so a slow or crowded way gets few.
local parameters = { memory = 0.9 } -- how much of a neighbour's mean load stays at each new reading
local loads = {} -- by neighbour

return {
  name = "multipath",
  parameters = parameters,

  on_request = function(node, request)
    local _, _, hops = node:route(node.origin)
    local chosen, total = nil, 0
    for _, name in ipairs(node.neighbours) do
      local link = node:link(name)
      if hops and link.hops and link.hops < hops then
        loads[name] = parameters.memory * (loads[name] or 0) + (1 - parameters.memory) * link.load
        local weight = 1 / (0.1 + loads[name])
        total = total + weight
        if math.random() * total < weight then chosen = name end
      end
    end
    if not chosen then return end
    node:observe("load", loads[chosen])
    node:forward(request, chosen)
  end,

  on_data = function(node, data) node:store(data) end,
}
