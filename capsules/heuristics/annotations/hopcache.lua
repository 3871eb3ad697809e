---@meta
-- The API of a hopcache program, for the Lua language server. Add this folder to `workspace.library`, and put
-- `---@type Program` above the table that your file returns. docs/lua-api.md is the reference.

---@alias Value nil|boolean|number|string|table
---@alias Page string|About A key, or a capsule that is about a page.

---@class Program
---@field name string
---@field eviction? string
---@field needs? string[] The features that every node must have.
---@field every_request? boolean Nodes without a cache pass on every request, so that caches see delayed hits.
---@field parameters? table<string, boolean|number|string> Defaults, which --set overrides in place.
---@field choices? table<string, string[]> The values that a text parameter may have.
---@field on_request? fun(node: Node, request: Request) A request that this node's cache cannot answer.
---@field on_hit? fun(node: Node, hit: Hit) Requests that this node's cache has answered.
---@field on_data? fun(node: Node, data: Data) A response on its way down.
---@field on_push? fun(node: Node, push: Push) A push from the direction of the origin.
---@field on_store? fun(node: Node, page: Stored) The node has started to hold a page.
---@field on_evict? fun(node: Node, page: Stored) The eviction has removed a page.
---@field on_full? fun(node: Node, page: Stored) There is no room for a page; called again while it drops others.
---@field on_holding? fun(node: Node, word: Holding) A neighbour below has started or ceased to hold a page.
---@field on_timer? fun(node: Node, timer: About) A time set with node:wake has come.
---@field capsules? table<string, fun(node: Node, capsule: Capsule)> Run at every node that the capsule reaches.

---@class About
---@field key string The page's host and target.
---@field site string

---@class Travelling
---@field from string? The neighbour that it came from.
---@field hops integer The links that it has crossed.
---@field notes table Changes go on with it.

---@class Stored: About
---@field size integer? Bytes in the body, if that is known yet.
---@field room integer? What it takes of node.capacity.
---@field lifetime number? Seconds; nil for a page that is never fresh.
---@field age number Seconds.
---@field columns table<string, number> In `on_store` and `on_full`: those of the request that has brought it.
---@field content_type string? Such as "image/png": in lower case, and without parameters.

---@class Request: About, Travelling
---@field delayed boolean In `on_request`: the node is fetching the page already.
---@field columns table<string, number> The further numbers in its line of a trace.
---@field count integer The requests that this call stands for.
---@field renewal boolean A holder below is renewing its own copy.
---@field caches_passed integer The nodes able to cache that it has gone by.
---@field via string? The node that it has been sent to on a detour or a referral.
---@field part integer In `on_request` and `on_data`, in a cluster: which 64 MiB of a very large page it starts in.

---@class Hit: Request, Stored

---@class Data: Request, Stored
---@field cacheable boolean HTTP allows it to be stored.
---@field from_server boolean It has just come from the server, to the origin node.
---@field offered boolean A node above has offered it, and nobody here has asked.
---@field caches_left integer The nodes able to cache that it has yet to reach.
---@field cost number The link cost from the nearest copy above, or from the origin node.
---@field delay number The delay of those links, in seconds.
---@field fetch_time number Seconds since this node asked for it.
---@field waited number The seconds that all its requests have waited here, added up.

---@class Push: About, Travelling

---@class Holding: About
---@field from string
---@field held boolean

---@class Capsule: Travelling
---@field site string?
---@field type string
---@field source string
---@field destination string? Nil for a broadcast.
---@field arrived boolean

---@class Node
---@field name string
---@field now number Seconds, on this node's own clock.
---@field parameters table<string, boolean|number|string>
---@field neighbours string[]
---@field is_edge boolean
---@field can_cache boolean
---@field capacity integer
---@field used integer
---@field pages integer
---@field origin string? The origin node of the capsule's site.
---@field is_origin boolean
---@field upstream string? The next node towards it.
---@field distance number The link cost to it.
---@field fan_out integer The neighbours that have sent requests for the site.
---@field centrality number Its betweenness in the overlay.
---@field data_size integer The bytes in the program's data file.
local Node = {}

---@class Link
---@field cost number
---@field delay number Seconds.
---@field load integer This node's requests on it that have not ended.
---@field distance number? The link cost from the neighbour to the origin node.
---@field hops integer? The links on that route.

---Nil while the link is down.
---@param neighbour string
---@return Link?
function Node:link(neighbour) end

---Chooses the request's next hop. Its data comes back the same way.
---@param request Request
---@param neighbour string
function Node:forward(request, neighbour) end

---Adds a number to a measure of the program's own.
---@param name string
---@param number number
function Node:observe(name, number) end

---Bytes of the program's data file, or with `kind` a list of little-endian numbers.
---@param offset integer In bytes, from 0.
---@param count integer
---@param kind? "u8"|"i8"|"u16"|"i16"|"u32"|"i32"|"i64"|"f32"|"f64"
---@return string|number[]
function Node:read_data(offset, count, kind) end

---@class Victim
---@field key string
---@field size integer
---@field room integer
---@field rate number Requests a second, going by its latest three.
---@field weight number

---The pages that would be evicted for a body of this size; nil if it cannot be kept.
---@param size integer
---@return Victim[]?
function Node:victims(size) end

---Gives a held page a weight, for the evictions "cost" and "weight".
---@param page Page
---@param weight number
function Node:weigh(page, weight) end

---The request looks in no cache from here on.
---@param request Request
function Node:bypass(request) end

---The request goes to the origin by way of that node. Only its first detour or referral counts.
---@param request Request
---@param to string
function Node:detour(request, to) end

---Only that node's cache is asked. If it lacks the page, the request goes on as before.
---@param request Request
---@param to string
function Node:refer(request, to) end

---Sends the passing page also to the other neighbours whose way to the origin passes this node.
---@param data Data
function Node:offer(data) end

---The one cache in reach to which a consistent hash gives the page.
---@param page Page
---@return string?
function Node:cache_for(page) end

---The cache that owns the page, by a consistent hash that is weighted by each replica's room; and the other
---replica that is likeliest to have the page from before the members changed.
---@param page Page
---@param part integer? Which 64 MiB of a very large page; by default, the capsule's own.
---@return string? owner
---@return string? former
function Node:owner(page, part) end

---A Bloom filter of the site's pages that the node holds.
---@param bits integer
---@param hashes integer
---@return string
function Node:bloom_filter(bits, hashes) end

---@param filter string
---@param page Page
---@return boolean
function Node:in_filter(filter, page) end

---@param to string
---@return string? next_hop, number cost, integer hops, number delay
function Node:route(to) end

---The same on every node and in every run.
---@param page Page
---@param seed? integer
---@return integer
function Node:hash(page, seed) end

---@param page Page
---@return boolean
function Node:holds(page) end

---Whether each neighbour that fan_out counts holds the page, or is covered itself.
---@param page Page
---@return boolean
function Node:covered(page) end

---Keeps the passing page, if HTTP allows.
---@param data Data
function Node:store(data) end

---Keeps the page from the next response that passes.
---@param page Page
function Node:hold(page) end

---@param page Page
function Node:drop(page) end

---Sends a push one hop, away from the origin.
---@param page Page
---@param notes? table
function Node:push(page, notes) end

---Calls on_timer later, in place of any earlier timer for the key.
---@param key Page
---@param seconds number
function Node:wake(key, seconds) end

---@param key Page
---@return Value
function Node:get(key) end

---@param key Page
---@param value Value
---@param seconds? number How long to keep it; an hour by default.
function Node:put(key, value, seconds) end

---Adds to a count that covers the last one to two windows.
---@param key Page
---@param amount number
---@param window number Seconds.
---@return number count, number seconds
function Node:tally(key, amount, window) end

---Adds to the page's count in a count-min sketch, and returns the estimate, at most 255.
---@param page Page
---@param amount? integer Without it, the count is only read.
---@param period? integer All counts are halved each time that this much has been added.
---@return integer
function Node:sketch(page, amount, period) end

---Fetches and keeps a page of this site, if the budget allows.
---@param page Page A key, or a path.
---@return boolean
function Node:fetch(page) end

---@param type string
---@param to string
---@param notes? table
---@param after? number Seconds for which it waits here first.
---@param budget? integer Its links, in place of an equal share.
function Node:send(type, to, notes, after, budget) end

---To every neighbour but the one that the capsule came from.
---@param type string
---@param notes? table
function Node:broadcast(type, notes) end

---To the applications that use this program at this node.
---@param value Value
function Node:deliver(value) end

---The capsule goes no further.
---@param capsule Capsule
function Node:discard(capsule) end
