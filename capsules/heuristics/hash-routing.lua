-- A consistent hash gives each page one responsible cache. Requests go by way of it, and it alone keeps a copy.
return {
  name = "hash-routing",
  on_request = function(node, request)
    local responsible = not request.via and node:cache_for(request)
    if responsible then node:detour(request, responsible) end
  end,
  on_data = function(node, data)
    if node.can_cache and data.via == node.name and node:cache_for(data) == node.name then node:store(data) end
  end,
}
