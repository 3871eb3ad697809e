-- Each cache that a page passes keeps a copy, with a fixed probability.
return {
  name = "random-copy",
  parameters = { probability = 0.2 },
  on_data = function(node, data)
    if node.can_cache and math.random() < node.parameters.probability then node:store(data) end
  end,
}
