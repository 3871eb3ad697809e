-- Keep a page once it has passed a node twice within a minute or two. docs/tutorial.md builds this.
return {
  name = "second-request",
  parameters = { requests = 2, window = 60 },
  on_data = function(node, data)
    if not (node.can_cache and data.cacheable) then return end
    local seen = node:tally(data, data.count, node.parameters.window)
    if seen >= node.parameters.requests then node:store(data) end
  end,
}
