-- Keep a copy every few hops from the node that answered. After Bhattacharjee et al., "Self-Organizing
-- Wide-Area Network Caches".
return {
  name = "modulo",
  parameters = { radius = 3 },
  on_data = function(node, data)
    if data.hops > 0 and data.hops % node.parameters.radius == 0 then node:store(data) end
  end,
}
