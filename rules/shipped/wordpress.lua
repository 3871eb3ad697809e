-- WordPress gives its pages no lifetime, and knows its members by their cookies.
local parameters = {
  tracking = "utm_* gclid gbraid wbraid gad_* dclid fbclid msclkid twclid ttclid yclid igshid li_fat_id srsltid "
    .. "mc_cid mc_eid _ga _gl _hsenc _hsmi mkt_tok mtm_* pk_campaign pk_kwd",
  -- The cookies of members, commenters, readers of protected posts, those who reset a password, and shoppers.
  pass = "wordpress_* !wordpress_test_cookie wp-postpass_* wp-resetpass-* wp-activate-* comment_author_* PHPSESSID "
    .. "woocommerce_* wp_*session* store_notice* edd_* yith_* tinv_* learn_press_* swpm_* bp-message*",
  -- The cookies that choose a language or a currency. Each choice has its own copy of a page.
  choices = "wp_lang pll_language wp-wpml_current_language qtrans_front_language *_currency aelia_customer_*",
  -- Headers and query parameters that say who is asking, or that sign a link.
  tokens = "*token* *Token* *nonce* *signature* *Signature* sig hmac md5 *hash *key *Key *secret* *password* "
    .. "*session* *jwt* *csrf* auth *-auth* *_auth* *client-cert* *-user !sec-fetch-user *-user-id *-email",
  -- Seconds, for pages and files. A plug-in that sends PURGE makes an edit show sooner.
  ttl = 600,
}

local reads = { GET = true, HEAD = true }
local actions = "preview* customize_* add-to-cart add_to_wishlist wc-ajax wc-api edd_action download_file"
local page_and_file_types = [[(?i)^(text/(html|plain|css|javascript)|image/|font/|audio/|video/|]]
  .. [[application/(xhtml|rss|atom|(x-)?javascript|wasm|pdf|g?zip|octet-stream))]]

-- Styles, scripts, fonts and pictures are the same for everyone. Other uploads may be for members only.
local function is_asset(path)
  return not path:find(".php", 1, true)
    and regex.match(path, [[/wp-(content|includes)/.*\.(css|m?js|png|jpe?g|gif|webp|avif|svg|ico|woff2?|ttf)$]])
end

local function is_api(request, path)
  return regex.match(path, [[/(wp-json|wc-api|edd-api|graphql|api)(/|$)]]) or request:query_value("rest_route")
end

-- A script's request may get another answer than a browser gets for the same URL.
local function has_token(request)
  return request:header("Authorization", parameters.tokens, "X-Requested-With HX-Request")
    or request.query ~= "" and (request:query_value(parameters.tokens) or request:query_value(actions))
end

local function is_personal(request, path)
  return request:cookie(parameters.pass) or (path .. "/"):find("/wp-admin/", 1, true)
    or path:find(".php", 1, true) and not path:find("/index.php", 1, true)
end

return {
  name = "wordpress",
  parameters = parameters,

  on_client_request = function(request)
    if not reads[request.method] or has_token(request) then return request:pass() end
    local path = request.path
    if is_personal(request, path) and not is_asset(path) then return request:pass() end
    request:drop_query(parameters.tracking)
    if not request:cookie("*") or is_api(request, path) then return end
    -- Without the other cookies, the server cannot make the page one visitor's.
    request:keep_cookies(is_asset(path) and "" or parameters.choices)
    local choices = request:header("Cookie")
    if choices then request:add_to_key(choices) end
  end,

  on_server_response = function(request, response)
    if response.ttl or not reads[request.method] then return end
    local path = request.path
    local is_page_or_file = regex.match(response:header("Content-Type") or "text/html", page_and_file_types)
      or path:find("%.xml$") or path:find("/wp%-content/.*%.%w+$")
    -- An API must not even get a lifetime that is inferred from Last-Modified.
    if is_api(request, path) or not is_page_or_file then return response:pass() end
    if response.status == 200 then response.ttl = parameters.ttl end
  end,
}
