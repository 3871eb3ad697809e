-- For wrk: `-- EVERY FIRST` sends PURGEs of 256 tags. One tag in EVERY is a page's, from the page FIRST on, and no
-- page has the others. Eight connections send a little over 10,000 tags a second.
local every, page
local sent = 0

function init(arguments)
  every, page = tonumber(arguments[1]), tonumber(arguments[2])
end

function delay()
  return 190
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
