-- Einziger, Friedman and Manes, "TinyLFU: A Highly Efficient Cache Admission Policy". A full cache takes a page
-- only if that has lately been asked for more often than the pages that it would push out, together.
local parameters = { memory = 10 } -- counts are halved after this many requests for each page that is held

local function count(node, request)
  if not node.can_cache or request.renewal then return end
  node:sketch(request, request.count, math.ceil(parameters.memory * math.max(node.pages, 100)))
end

return {
  name = "tinylfu",
  parameters = parameters,
  on_request = count,
  on_hit = count,
  on_data = function(node, data)
    local victims = data.cacheable and node:victims(data.size or 0)
    if not victims then return end
    local lead = node:sketch(data)
    for _, victim in ipairs(victims) do lead = lead - node:sketch(victim.key) end
    if lead > 0 or #victims == 0 then node:store(data) end
  end,
}
