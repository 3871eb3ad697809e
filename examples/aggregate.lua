-- Aggregation up a tree: counts the nodes and caches of the overlay, by Chang's echo algorithm. A question floods
-- outwards, and the links by which it first arrives make a tree. Each node answers its parent once it has heard from
-- all its other neighbours, so one capsule crosses each link in each direction. A capsule that is lost stalls the
-- count.
--   hopcache send examples/aggregate.lua --testbed FILE --via NODE --to NODE --budget 1000
-- The budget must be at least twice the links, plus the nodes.
local function keep_or_answer(node, id, tree)
  if tree.awaited > 0 then return node:put(id, tree, 60) end
  node:put(id, nil)
  if tree.parent then return node:send("wave", tree.parent, { id = id, sums = tree.sums }) end
  node:observe("nodes", tree.sums.nodes)
  node:deliver(string.format("%d nodes, of which %d can cache", tree.sums.nodes, tree.sums.caches))
end

local function join(node, id, parent)
  local tree = { parent = parent, awaited = 0, sums = { nodes = 1, caches = node.can_cache and 1 or 0 } }
  for _, name in ipairs(node.neighbours) do
    if name ~= parent then
      node:send("wave", name, { id = id })
      tree.awaited = tree.awaited + 1
    end
  end
  keep_or_answer(node, id, tree)
end

return {
  name = "aggregate",
  capsules = {
    start = function(node, start)
      if start.arrived then join(node, node.name .. " " .. math.random(1 << 40)) end
    end,
    -- A child's answer has sums. A question that crosses this node's own has none, and stands for an answer.
    wave = function(node, wave)
      if not wave.arrived then return end
      local tree = node:get(wave.notes.id)
      if not tree then return join(node, wave.notes.id, wave.source) end
      for name, sum in pairs(wave.notes.sums or {}) do tree.sums[name] = tree.sums[name] + sum end
      tree.awaited = tree.awaited - 1
      keep_or_answer(node, wave.notes.id, tree)
    end,
  },
}
