-- For any site. It drops what only trackers read, so that visitors share their pages.
local parameters = {
  tracking = "utm_* gclid gbraid wbraid gad_* dclid fbclid msclkid twclid ttclid yclid igshid li_fat_id srsltid "
    .. "mc_cid mc_eid _ga _gl _hsenc _hsmi mkt_tok mtm_* pk_campaign pk_kwd",
  analytics = "_ga _ga_* _gid _gat* _gac_* _gcl_* __utm* __gads __gpi _fbp _fbc _hj* _pk_* _uet* _clck _clsk _ym_* "
    .. "__hs* hubspotutk ajs_* amp_* mp_*",
  -- A request with one of these cookies passes, as in "session wordpress_logged_in_*".
  pass = "",
  -- Seconds, for a 200 to which the server gives no lifetime. With 0 it gets none.
  ttl = 0,
}

return {
  name = "standard",
  parameters = parameters,

  on_client_request = function(request)
    if parameters.pass ~= "" and request:cookie(parameters.pass) then return request:pass() end
    request:drop_cookies(parameters.analytics)
    -- The cookies that are left may be a member's, who must not get a page that only `ttl` has made cacheable.
    if parameters.ttl > 0 and request:header("Cookie") then request:add_to_key("cookies") end
    request:drop_query(parameters.tracking)
  end,

  on_server_response = function(request, response)
    if parameters.ttl > 0 and response.status == 200 and not response.ttl and not request:header("Cookie") then
      response.ttl = parameters.ttl
    end
  end,
}
