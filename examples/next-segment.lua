-- A prefetcher for video: whoever asks for segment-041.ts will soon ask for segment-042.ts. The client's first cache
-- fetches the next ones ahead of time, and every cache keeps what passes.
local parameters = {
  ahead = 2,
  pattern = "^(.-)(%d+)(%.%w+)$", -- what comes before the number in a key, the number, and the rest
}

local function fetch_next(node, request)
  if request.caches_passed > 0 or request.renewal then return end
  local before, digits, after = request.key:match(parameters.pattern)
  if not before or #digits > 15 then return end
  for step = 1, parameters.ahead do
    node:fetch(before .. string.format("%0" .. #digits .. "d", tonumber(digits) + step) .. after)
  end
end

return {
  name = "next-segment",
  parameters = parameters,
  on_request = fetch_next,
  on_hit = fetch_next,
  on_data = function(node, data) node:store(data) end,
}
