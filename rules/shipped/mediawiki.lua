-- For MediaWiki with $wgUseCdn = true, and an edge in $wgCdnServers. It then gives its pages a lifetime and
-- purges them itself, but only under their usual URLs, and they vary on every cookie.
local parameters = {
  tracking = "utm_* gclid gbraid wbraid gad_* dclid fbclid msclkid twclid ttclid yclid igshid li_fat_id srsltid "
    .. "mc_cid mc_eid _ga _gl _hsenc _hsmi mkt_tok mtm_* pk_campaign pk_kwd",
  -- Members, and visitors who have begun to edit. The names start with the wiki's own prefix.
  pass = "*_session *Session *Token *UserID",
  -- What comes before the title in $wgArticlePath, if the wiki has short URLs: "/wiki/".
  articles = "",
}

-- Styles, scripts and icons are the same for everyone.
local function is_file(path)
  return regex.match(path, [[^(/[\w-]+)?/(load\.php|(skins|resources|extensions)/.*\.(css|js|svg|png|gif|woff2?))$]])
end

return {
  name = "mediawiki",
  parameters = parameters,

  on_client_request = function(request)
    local reads = request.method == "GET" or request.method == "HEAD"
    if not reads or (request:cookie(parameters.pass) and not is_file(request.path)) then return request:pass() end
    request:drop_query(parameters.tracking)
    request:set_header("Cookie", nil)

    -- Other views of an article are kept apart under its usual URL, so that its purge takes them too.
    local title = request:query_value("title")
    if title and request.path:sub(-10) == "/index.php" then
      request:add_to_key(request.target)
      local start = parameters.articles ~= "" and parameters.articles or request.path .. "/"
      request:set_key(start .. title:gsub(" ", "_"))
    end
  end,
}
