-- Use only the client's first cache: a miss there passes all the others by.
return {
  name = "edge",
  on_request = function(node, request)
    if node.can_cache then node:bypass(request) end
  end,
  on_data = function(node, data)
    if data.caches_left == 0 then node:store(data) end
  end,
}
