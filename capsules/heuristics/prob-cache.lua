-- Psaras et al., "Probabilistic In-Network Content Caching for Information-Centric Networks". The x-th of the c
-- caches on the way back keeps a copy with probability N / (window * its capacity) * (x / c)^c, where N is
-- the capacity from the node one step above it down to the client.
return {
  name = "prob-cache",
  parameters = { window = 10 },
  on_request = function(node, request)
    if node.can_cache then request.notes.below = (request.notes.below or 0.0) + node.capacity end
  end,
  on_hit = function(node, hit)
    hit.notes.above, hit.notes.holder = node.capacity, 1
  end,
  on_data = function(node, data)
    local notes = data.notes
    if node.can_cache and notes.below then
      local x = data.caches_passed + 1
      local c = x + data.caches_left + (notes.holder or 0)
      local N = notes.below + (notes.above or 0)
      if math.random() < N / node.capacity / node.parameters.window * (x / c) ^ c then node:store(data) end
      notes.below = notes.below - node.capacity
    end
    notes.above = node.can_cache and node.capacity or nil
  end,
}
