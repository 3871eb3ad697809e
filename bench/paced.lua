-- For wrk: the milliseconds between a connection's requests.
function delay() return math.random(1, 3) end
