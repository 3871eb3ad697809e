-- For wrk: `-- EVERY FIRST` sends PURGEs of 256 tags. One tag in EVERY is a page's, from the page FIRST on, and no
-- page has the others. However many connections there are, they send a little over 10,000 tags a second.
local ffi = require("ffi") -- luacheck: read globals require
ffi.cdef("struct moment { long seconds, nanoseconds; }; int clock_gettime(int clock, struct moment* now);")
local MONOTONIC, MILLISECONDS_APART = 1, 24.5

local every, page, due
local sent = 0

function init(arguments)
  every, page = tonumber(arguments[1]), tonumber(arguments[2])
end

function delay()
  local moment = ffi.new("struct moment")
  ffi.C.clock_gettime(MONOTONIC, moment)
  local now = tonumber(moment.seconds) * 1e3 + tonumber(moment.nanoseconds) / 1e6
  due = due and due + MILLISECONDS_APART or now
  return math.max(0, due - now)
end

function request()
  local tags, now = {}, os.time()
  for place = 1, 256 do
    sent = sent + 1
    if every > 0 and sent % every == 0 then
      tags[place], page = "page-" .. page, page + 1
    else
      tags[place] = "none-" .. now % 1000 .. "-" .. sent
    end
  end
  return "PURGE / HTTP/1.1\r\nHost: example.org\r\nSurrogate-Key: " .. table.concat(tags, " ") .. "\r\n\r\n"
end
