#include "overlay/mesh/site_file.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "http/target.hpp"

namespace hc::mesh {
namespace {

std::vector<ServerConfig> read_servers(const Setting& entry) {
  constexpr std::size_t kMostServers = 256;
  std::vector<ServerConfig> servers;
  for (const Setting& url : entry.one_or_more()) {
    const SiteConfig one = url.parse(parse_server_url);
    if (std::ranges::count(servers, one.server, &ServerConfig::address) != 0)
      url.reject(fmt::format("the server {} is given twice", one.server.text()));
    servers.push_back({one.server, one.host, one.tls_name});
  }
  if (servers.empty() || servers.size() > kMostServers)
    entry.reject(fmt::format("{} needs from 1 to {} servers", entry.name(), kMostServers));
  return servers;
}

FullSite site_with(std::vector<ServerConfig> servers) {
  FullSite site{{.server = servers[0].address, .host = servers[0].host, .tls_name = servers[0].tls_name}};
  if (servers.size() > 1) site.more_servers[""] = {servers.begin() + 1, servers.end()};
  return site;
}

void read_trust(const Setting& entry, const std::filesystem::path& folder, FullSite& site) {
  std::vector<std::string*> names;
  if (site.is_https()) names.push_back(&site.tls_name);
  for (auto& [group, servers] : site.more_servers) {
    for (ServerConfig& server : servers) {
      if (!server.tls_name.empty()) names.push_back(&server.tls_name);
    }
  }
  for (const auto& setting : {entry.find("authority"), entry.find("tls_name")}) {
    if (setting && names.empty()) setting->reject(setting->name() + " needs an https:// server");
  }
  if (const auto authority = entry.find("authority")) site.authority = authority->path(folder);
  if (const auto given = entry.find("tls_name")) {
    for (std::string* name : names)
      *name = given->parse([](std::string_view text) { return parse_address(parse_host(text), 443).host; });
  }
}

void read_choice_of_rules(const Setting& entry, FullSite& site) {
  if (const auto rules = entry.find("rules")) {
    site.rules = rules->text();
    site.rules_source = rules->source();
  }
  const auto parameters = entry.find("parameters");
  if (!parameters) return;
  if (site.rules.empty()) parameters->reject("a site's parameters are those of its rules, and it has none");
  for (const Setting& parameter : parameters->entries()) {
    std::string& text = site.rules_parameters[parameter.name()];
    for (const Setting& word : parameter.one_or_more())
      text.append(text.empty() ? "" : " ").append(word.scalar());
  }
}

FullSite read_site_table(const Setting& entry, const std::filesystem::path& folder) {
  entry.entries({"server", "groups", "health", "rules", "parameters", "host", "authority", "tls_name",
                 "consistency", "lease", "poll", "compress"});
  FullSite site = site_with(read_servers(entry.require("server")));
  if (const auto groups = entry.find("groups")) {
    for (const Setting& group : groups->entries()) {
      if (!is_node_name(group.name()))
        group.reject("a group's name must be up to 63 letters, digits, '-', '_' and '.'");
      site.more_servers[group.name()] = read_servers(group);
    }
  }
  if (const auto health = entry.find("health")) {
    site.health = health->text();
    if (!site.health.starts_with('/') || !http::is_target(site.health))
      health->reject(R"(health must be a path, such as "/healthz")");
  }
  for (const char* key : {"consistency", "lease", "poll"}) {
    if (const auto setting = entry.find(key))
      setting->parse([&](std::string_view text) { site.policy.set_if_of_use(key, text); });
  }
  if (const auto host = entry.find("host")) host->parse([&](std::string_view text) { site.set_host(text); });
  for (auto& [group, servers] : site.more_servers) {
    for (ServerConfig& other : servers) other.host = entry.find("host") ? site.host : other.host;
  }
  if (const auto compress = entry.find("compress")) {
    site.compresses = compress->scalar() == "true";
    if (!site.compresses && compress->scalar() != "false") compress->reject("compress must be true or false");
  }
  read_trust(entry, folder, site);
  read_choice_of_rules(entry, site);
  return site;
}

}  // namespace

FullSite read_site(const Setting& entry, const std::filesystem::path& folder) {
  std::string name;
  try {
    name = parse_site_name(entry.name());
  } catch (const Error& error) {
    entry.reject(error.what());
  }
  if (entry.is_table() && !entry.find("server") && !entry.find("servers"))
    entry.reject(fmt::format("site '{}' needs a server; put a host with dots in quotes", name));
  FullSite site = entry.is_table() ? read_site_table(entry, folder) : site_with(read_servers(entry));
  site.name = name;
  return site;
}

}  // namespace hc::mesh
