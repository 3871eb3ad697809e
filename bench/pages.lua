-- For wrk: `-- ORDER FIRST COUNT PREFIX` asks for that many pages: in turn, evenly, or by Zipf's law with 0.8.
local order, first, count, prefix
local asked = 0

function init(arguments)
  order, first, count, prefix = arguments[1], tonumber(arguments[2]), tonumber(arguments[3]), arguments[4]
  math.randomseed(os.time())
end

local function draw()
  if order == "evenly" then return math.random(count) - 1 end
  if order == "zipf" then return math.floor((1 + math.random() * ((count + 1) ^ 0.2 - 1)) ^ 5) - 1 end
  asked = asked + 1
  return asked % count
end

function request()
  return "GET " .. prefix .. first + draw() .. " HTTP/1.1\r\nHost: example.org\r\n\r\n"
end
