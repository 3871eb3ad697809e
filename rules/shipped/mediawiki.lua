-- For MediaWiki with $wgUseCdn = true, and an edge in $wgCdnServers. It then gives its pages a lifetime and
-- purges them itself, but only under their usual URLs, and they vary on every cookie.
local parameters = {
  tracking = "utm_* gclid gbraid wbraid gad_* dclid fbclid msclkid twclid ttclid yclid igshid li_fat_id srsltid "
    .. "mc_cid mc_eid _ga _gl _hsenc _hsmi mkt_tok mtm_* pk_campaign pk_kwd",
  -- The cookies of members, and of visitors who are editing or have just edited or left. Most of the names start
  -- with the wiki's own prefix.
  pass = "*_session *Session *Token *UserID *LoggedOut *PostEditRevision* *BlockID forceHTTPS UseCDNCache UseDC "
    .. "*cpPosIndex resourceLoaderDebug",
  -- The cookies that choose the mobile view, a language or an editor. Each choice has its own copy of a page.
  choices = "*mf_useformat stopMobileRedirect *language VEE",
  -- Headers and query parameters that say who is asking, or that sign a link.
  tokens = "*token* *Token* *signature* *Signature* *key *Key *-auth* *-user !sec-fetch-user",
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
    if not reads or request:header("Authorization", parameters.tokens) then return request:pass() end
    if request:cookie("*") then
      local is_shared = is_file(request.path) and not request:cookie("resourceLoaderDebug")
      if request:cookie(parameters.pass) and not is_shared then return request:pass() end
      request:keep_cookies(is_shared and "" or parameters.choices)
      local choices = request:header("Cookie")
      if choices then request:add_to_key(choices) end
    end
    if request.query == "" then return end
    if request:query_value(parameters.tokens) then return request:pass() end
    request:drop_query(parameters.tracking)

    -- Other views of an article are kept apart under its usual URL, so that its purge takes them too.
    local title = request:query_value("title")
    if title and request.path:sub(-10) == "/index.php" then
      request:add_to_key(request.target)
      local start = parameters.articles ~= "" and parameters.articles or request.path .. "/"
      request:set_key(start .. title:gsub(" ", "_"))
    end
  end,
}
