-- For wrk: 100,000 pages by Zipf's law with an exponent of 0.8, asked for as a browser would.
local headers = table.concat({
  "Host: example.org",
  "Connection: keep-alive",
  'sec-ch-ua: "Chromium";v="130", "Not?A_Brand";v="99"',
  "sec-ch-ua-mobile: ?0",
  'sec-ch-ua-platform: "Linux"',
  "User-Agent: Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/130.0.0.0 Safari/537.36",
  "Accept: text/html,application/xhtml+xml,application/xml;q=0.9,image/avif,image/webp,*/*;q=0.8",
  "Sec-Fetch-Site: same-origin",
  "Sec-Fetch-Mode: navigate",
  "Sec-Fetch-Dest: document",
  "Referer: http://example.org/",
  "Accept-Encoding: gzip, deflate, br, zstd",
  "Accept-Language: en-GB,en;q=0.9",
  "Cookie: session=0123456789abcdef0123456789abcdef; theme=dark",
}, "\r\n")

-- Several runs of wrk must not repeat each other's requests.
function init(arguments)
  if arguments[1] then math.randomseed(tonumber(arguments[1])) end
end

function request()
  -- The inverse of the law's continuous form.
  local rank = math.floor((1 + math.random() * (100001 ^ 0.2 - 1)) ^ 5)
  return "GET /pages/" .. 100000 + rank .. " HTTP/1.1\r\n" .. headers .. "\r\n\r\n"
end
