-- For any site. It drops what only trackers read, so that visitors share their pages.
local parameters = {
  tracking = "utm_* gclid gbraid wbraid gad_* dclid fbclid msclkid twclid ttclid yclid igshid li_fat_id srsltid "
    .. "mc_cid mc_eid _ga _gl _hsenc _hsmi mkt_tok mtm_* pk_campaign pk_kwd",
  analytics = "_ga _ga_* _gid _gat _gat_* _gac_* _gcl_* __utm* __gads __gpi _fbp _fbc _hj* _pk_* _uet* _clck _clsk "
    .. "_ym_* __hs* hubspotutk ajs_* amp_* mp_*_mixpanel",
  -- Headers and query parameters that say who is asking, or that sign a link.
  tokens = "*token* *Token* *nonce* *signature* *Signature* sig hmac md5 *hash *key *Key *secret* *password* "
    .. "*session* *jwt* *csrf* auth *-auth* *_auth* *client-cert* *-user !sec-fetch-user *-user-id *-email",
  -- A request with one of these cookies passes, as in "session wordpress_logged_in_*".
  pass = "",
  -- Seconds, for a page or a file to which the server gives no lifetime. With 0 it gets none.
  ttl = 0,
}

local reads = { GET = true, HEAD = true }
local api_paths = [[(?i)/(api|graphql|rest|rpc|ajax|oauth2?|wp-json)([/.]|$)]]
local page_and_file_types = [[(?i)^(text/(html|plain|css|javascript)|image/|font/|audio/|video/|]]
  .. [[application/(xhtml|rss|atom|(x-)?javascript|wasm|pdf|g?zip|octet-stream))]]

-- A script's request may get another answer than a browser gets for the same URL.
local function has_token_header(request)
  return request:header("Authorization", parameters.tokens, "X-Requested-With HX-Request")
end

return {
  name = "standard",
  parameters = parameters,

  on_client_request = function(request)
    if parameters.pass ~= "" and request:cookie(parameters.pass) then return request:pass() end
    if not reads[request.method] then return end
    request:drop_cookies(parameters.analytics)
    -- A member must not get a page that only `ttl` has made cacheable.
    if parameters.ttl > 0 and (request:cookie("*") or has_token_header(request)) then request:add_to_key("cookies") end
    -- A signature may cover the whole query.
    if request.query ~= "" and not request:query_value(parameters.tokens) then
      request:drop_query(parameters.tracking)
    end
  end,

  on_server_response = function(request, response)
    if response.ttl or not reads[request.method] then return end
    local is_page_or_file = regex.match(response:header("Content-Type") or "text/html", page_and_file_types)
    local has_token = has_token_header(request) or request:query_value(parameters.tokens)
    if has_token or regex.match(request.path, api_paths) or (request:cookie("*") and not is_page_or_file) then
      -- These must not even get a lifetime that is inferred from Last-Modified.
      response:pass()
    elseif parameters.ttl > 0 and response.status == 200 and is_page_or_file and not request:cookie("*") then
      response.ttl = parameters.ttl
    end
  end,
}
