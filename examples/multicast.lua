-- Multicast with a repeating sender, after Rodriguez. Receivers join a tree that is kept in soft state, and the
-- sender's page goes round and round, once on each link of the tree.
--   hopcache send examples/multicast.lua --testbed FILE --via RECEIVER --to SENDER --type join --wait 10s
--   hopcache send examples/multicast.lua --testbed FILE --via SENDER --to SENDER --note text=hello
-- Both take --note group=NAME and --note seconds=N, for how long they go on. The sender also takes
-- --note every=SECONDS, and --note size=BYTES for a page of that size. Longer runs need a larger --budget: a
-- receiver spends a link for each hop of each join, and the sender one for each link of each round.
local parameters = { refresh = 5 } -- seconds between a receiver's joins; a branch lasts for three

-- The branches of the tree here, as { links, expires } by neighbour; the node's own name is for its receivers.
local function branches(node, group)
  local live, links = {}, 0
  for name, branch in pairs(node:get(group) or {}) do
    if branch.expires > node.now then
      live[name] = branch
      links = links + branch.links
    end
  end
  return live, links
end

local function pass_down(node, notes)
  for name, branch in pairs((branches(node, notes.group))) do
    if name == node.name then node:deliver(notes.text) else node:send("page", name, notes, 0, branch.links) end
  end
end

-- Records a branch, and tells the next node if that is news to it or is due. So joins merge on their way.
local function graft(node, notes, name)
  local live, before = branches(node, notes.group)
  local links = before - (live[name] and live[name].links or 0) + notes.links
  live[name] = { links = notes.links, expires = node.now + 3 * parameters.refresh }
  node:put(notes.group, live, 3 * parameters.refresh)
  local next_hop, _, hops = node:route(notes.sender)
  local told = "told " .. notes.group
  if not next_hop or hops == 0 or node:get(told) == next_hop .. " " .. links then return end
  node:put(told, next_hop .. " " .. links, 0.9 * parameters.refresh)
  node:send("graft", next_hop, { group = notes.group, sender = notes.sender, links = links + 1 }, 0, hops)
end

-- Comes back to this node after a pause, until the time is up.
local function again(node, type, notes, pause)
  notes.seconds = (notes.seconds or 10) - pause
  if notes.seconds > 0 then node:send(type, node.name, notes, pause) end
end

return {
  name = "multicast",
  parameters = parameters,
  capsules = {
    join = function(node, join)
      local notes = join.notes
      notes.group, notes.sender = tostring(notes.group or "default"), notes.sender or join.destination
      node:discard(join)
      graft(node, { group = notes.group, sender = notes.sender, links = 0 }, node.name)
      notes.seconds = notes.seconds or 60
      again(node, "join", notes, parameters.refresh)
    end,
    graft = function(node, capsule)
      if capsule.arrived then graft(node, capsule.notes, capsule.source) end
    end,
    start = function(node, start)
      if not start.arrived then return end
      local notes = start.notes
      local text = notes.size and string.rep("x", notes.size) or notes.text or "hello"
      pass_down(node, { group = tostring(notes.group or "default"), text = text })
      again(node, "start", notes, math.max(notes.every or 0.5, 0.001))
    end,
    page = function(node, page)
      if page.arrived then pass_down(node, page.notes) end
    end,
  },
}
