-- Berger, Sitaraman and Harchol-Balter's AdaptSize: keep a page with probability exp(-size / c). After each window of
-- requests, the paper's model of LRU finds the c with most hits, over classes of pages alike in size and requests.
local parameters, exp, log = { window = 20000 }, math.exp, math.log
local c, counts, classes, by_id, requests, search = math.huge, {}, {}, {}, 0, nil

local function add(room, count, sign)
  local id = log(room, 2) // 0.5 * 64 + log(count, 2) // 1
  local class = by_id[id] or { pages = 0, room = 0, count = 0 }
  if not by_id[id] then by_id[id], classes[#classes + 1] = class, class end
  class.pages, class.room, class.count = class.pages + sign, class.room + sign * room, class.count + sign * count
end

local function step(node) -- one step of a bisection, for the time that a page stays; then the next candidate for c
  local middle, used, hits = (search.low + search.high) / 2, 0, 0
  for _, class in ipairs(search.classes) do
    local asked, chance = class.count / (class.pages + 1e-9), exp(-class.room / (class.pages + 1e-9) / search.c)
    local odds = (exp(math.min(asked * 2 ^ middle, 700)) - 1) * chance
    local held = math.min(odds / (1 + odds), asked * chance) -- a page must also get in within the window
    used, hits = used + held * class.room, hits + held * class.count
  end
  search[used > node.capacity and "high" or "low"] = middle
  if search.high - search.low > 0.002 then return end
  if hits > search.most then search.most, search.best = hits, search.c end
  search.c, search.low, search.high = search.c / 1.5, -24, 8
  if search.c < 1 then c, search = search.best, nil end
end

local function count(node, page)
  if not (node.can_cache and page.size) or page.renewal then return end
  local id, room = node:hash(page), math.max(page.room, 1)
  local old = counts[id]
  if old then add(old.room, old.count, -1) end
  counts[id], requests = { room = room, count = (old and old.count or 0) + page.count }, requests + page.count
  add(room, counts[id].count, 1)
  if search then return step(node) elseif requests < parameters.window then return end
  search = { classes = classes, c = 2 ^ 36, low = -24, high = 8, most = -1 }
  counts, classes, by_id, requests = {}, {}, {}, 0
end
return { name = "adaptsize", parameters = parameters, on_hit = count, on_data = function(node, data)
  count(node, data); if math.random() < exp(-(data.room or 0) / c) then node:store(data) end end }
