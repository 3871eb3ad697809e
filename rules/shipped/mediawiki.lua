-- For MediaWiki with $wgUseCdn = true, and an edge in $wgCdnServers. It then gives its pages a lifetime and
-- purges them itself, but only under their usual URLs, and they vary on every cookie.
local parameters = {
  tracking = "utm_* gclid gbraid wbraid gad_* dclid fbclid msclkid twclid ttclid yclid igshid li_fat_id srsltid "
    .. "mc_cid mc_eid _ga _gl _hsenc _hsmi mkt_tok mtm_* pk_campaign pk_kwd",
  -- Members, and visitors who have begun to edit. The names start with the wiki's own prefix.
  pass = "*_session *Session *Token *UserID",
}

return {
  name = "mediawiki",
  parameters = parameters,

  on_client_request = function(request)
    local reads = request.method == "GET" or request.method == "HEAD"
    -- Styles and scripts are the same for everyone.
    local is_personal = request:cookie(parameters.pass) and request.path:sub(-9) ~= "/load.php"
    if not reads or is_personal then return request:pass() end
    request:drop_query(parameters.tracking)
    request:set_header("Cookie", nil)
  end,
}
