-- WordPress gives its pages no lifetime, and knows its members by their cookies.
local parameters = {
  tracking = "utm_* gclid gbraid wbraid gad_* dclid fbclid msclkid twclid ttclid yclid igshid li_fat_id srsltid "
    .. "mc_cid mc_eid _ga _gl _hsenc _hsmi mkt_tok mtm_* pk_campaign pk_kwd",
  -- Members, commenters, readers of protected posts, and shoppers.
  pass = "wordpress_logged_in_* wordpress_sec_* wp-postpass_* comment_author_* "
    .. "woocommerce_cart_hash woocommerce_items_in_cart wp_woocommerce_session_*",
  -- Seconds. A plug-in that sends PURGE makes an edit show sooner.
  ttl = 600,
}

-- Files are the same for everyone.
local function is_file(path)
  return not path:find(".php", 1, true) and regex.match(path, [[/wp-(content|includes)/.*\.\w+$]])
end

local function is_personal(request)
  return request:cookie(parameters.pass) or request:header("Authorization") or request:query_value("preview*")
    or regex.match(request.path, [[/wp-admin(/|$)|/(wp-[a-z-]+|xmlrpc)\.php]])
end

return {
  name = "wordpress",
  parameters = parameters,

  on_client_request = function(request)
    local reads = request.method == "GET" or request.method == "HEAD"
    if not reads or (is_personal(request) and not is_file(request.path)) then return request:pass() end
    request:drop_query(parameters.tracking)
    -- The server then cannot make the page one visitor's.
    request:set_header("Cookie", nil)
  end,

  on_server_response = function(_, response)
    if response.status == 200 and not response.ttl then response.ttl = parameters.ttl end
  end,
}
