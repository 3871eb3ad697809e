-- For wrk: one page that is cached, and a share of requests, which is the first argument, for one that is not.
local hit, miss, share

function init(arguments)
  hit, miss, share = wrk.format(nil, "/1KiB"), wrk.format(nil, "/pass/1KiB"), tonumber(arguments[1])
end

function request()
  return math.random() < share and miss or hit
end
